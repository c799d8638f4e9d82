"""Help pages with their entries under headings.

typer's own headings need rich, which is slow to import. Its entries differ between its versions,
and some show Python's types. So the entries are written here, from what each parameter declares.
"""

import inspect
from typing import Any, get_args

from typer.core import TyperArgument, TyperCommand, TyperGroup

HelpSections = dict[str, list[tuple[str, str]]]
"""For each heading, its entries: what to type, and what that means."""

_FLAGS_BY_HEADING = {
    "Instances, instead of files": "--n --k --family --count --suite --data",
    "Reading a file": "--mission-time --rows --sheet --column --availability --structure --running",
    "The goal": "--target --budget --limit --no-mixing --maximise --from --to",
    "Solvers": "--solver --param --seed --solver-seed --repeat --no-referee",
    "Limits": "--time-limit --memory-limit --max-evaluations --threads",
    "Where it runs": "--jobs --scheduler",
    "Repeating a run": "--config --redo",
    "Output": "--out --json --csv --xlsx --plot",
}
_FEW_FLAGS = 11
"""A command with up to this many parameters lists all its flags under "Options"."""
_HELP_ENTRY = ("-h, --help", "Show this message and exit.")


class HeadedCommand(TyperCommand):
    """A command whose help page groups its flags. A flag with no heading goes under "Other"."""

    def sections(self) -> HelpSections:
        """The entries of the command's arguments and flags, except that of --help."""
        arguments = [each for each in self.params if isinstance(each, TyperArgument)]
        flags = {each.opts[0]: _flag_entry(each) for each in self.params if each not in arguments}
        sections = {"Arguments": [self._argument_entry(each) for each in arguments]}
        if len(self.params) <= _FEW_FLAGS:
            return sections | {"Options": list(flags.values())}
        for heading, names in _FLAGS_BY_HEADING.items():
            sections[heading] = [flags.pop(name) for name in names.split() if name in flags]
        return sections | {"Other": list(flags.values())}

    def invoke(self, ctx: Any) -> Any:
        # With typer 0.16 and click 8.5, nothing else refuses a required value that is missing.
        for each in self.params:
            if each.required and ctx.params[each.name] in (None, (), []):
                if isinstance(each, TyperArgument):
                    ctx.fail(f"Missing argument '{each.metavar}'.")
                ctx.fail(f"Missing option '{each.opts[0]}'.")
        return super().invoke(ctx)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(typed for typed, _ in self.sections()["Arguments"])]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections = self.sections()
        *_, last = sections.values()
        last.append(_HELP_ENTRY)
        _write(formatter, sections)

    def _argument_entry(self, argument: Any) -> tuple[str, str]:
        """What to type for an argument, and its help."""
        # With typer 0.16 and click 8.5, `argument.help` is lost. The annotation still has it.
        assert self.callback is not None
        annotation = inspect.signature(self.callback).parameters[argument.name].annotation
        _, declared = get_args(annotation)
        typed = declared.metavar if argument.required else f"[{declared.metavar}]"
        return (typed if argument.nargs == 1 else f"{typed}..."), declared.help


class HeadedGroup(TyperGroup):
    """The top-level command, whose help page groups the commands by their `rich_help_panel`."""

    def sections(self) -> HelpSections:
        """Each command's name and summary."""
        sections: HelpSections = {}
        for name, command in self.commands.items():
            summary = (command.help or "").partition("\n")[0]
            sections.setdefault(vars(command)["rich_help_panel"], []).append((name, summary))
        return sections

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        _write(formatter, self.sections())


def _flag_entry(flag: Any) -> tuple[str, str]:
    """What to type for a flag, and its help with its default."""
    meaning = flag.help
    if flag.is_flag:  # It takes no value.
        return flag.opts[0], meaning
    if flag.required:
        meaning += " [required]"
    elif flag.default is not None:
        meaning += f" [default: {flag.default}]"
    return f"{flag.opts[0]} {flag.metavar}", meaning


def _write(formatter: Any, sections: HelpSections) -> None:
    for heading, entries in sections.items():
        if entries:
            with formatter.section(heading):
                formatter.write_dl(entries)
