"""Help pages with their entries under headings.

typer's own headings need rich, which is slow to import. Its entries differ between its versions,
and some show Python's types. So the entries are written here, from what each parameter declares.
"""

from typing import Any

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
        flags = {each.opts[0]: _entry(each) for each in self.params if each not in arguments}
        sections = {"Arguments": [_entry(each) for each in arguments]}
        if len(self.params) <= _FEW_FLAGS:
            return sections | {"Options": list(flags.values())}
        for heading, names in _FLAGS_BY_HEADING.items():
            sections[heading] = [flags.pop(name) for name in names.split() if name in flags]
        return sections | {"Other": list(flags.values())}

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(typed for typed, _ in self.sections()["Arguments"])]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections = self.sections()
        *_, last = sections.values()
        last.append(_HELP_ENTRY)
        _write(formatter, sections)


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


def _entry(parameter: Any) -> tuple[str, str]:
    """What to type for an argument or a flag, and its help with its default."""
    meaning = parameter.help
    if isinstance(parameter, TyperArgument):
        typed = str(parameter.metavar) if parameter.required else f"[{parameter.metavar}]"
        return (typed if parameter.nargs == 1 else f"{typed}..."), meaning
    if parameter.is_flag:
        return parameter.opts[0], meaning
    if parameter.required:
        meaning += " [required]"
    elif parameter.default is not None:
        meaning += f" [default: {parameter.default}]"
    return f"{parameter.opts[0]} {parameter.metavar}", meaning


def _write(formatter: Any, sections: HelpSections) -> None:
    for heading, entries in sections.items():
        if entries:
            with formatter.section(heading):
                formatter.write_dl(entries)
