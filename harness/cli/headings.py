"""Help pages with their entries under headings. typer's own need rich, which is slow to import."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

_FLAGS_BY_HEADING = {
    "Instances, instead of files": "--n --k --family --count --suite --data",
    "Reading a file": "--mission-time --rows --sheet --availability --structure --running",
    "The goal": "--target --budget --limit --no-mixing --maximise --from --to",
    "Solvers": "--solver --param --seed --solver-seed --repeat --no-referee",
    "Limits": "--time-limit --memory-limit --max-evaluations --threads",
    "Where it runs": "--jobs --scheduler",
    "Repeating a run": "--config --redo",
    "Output": "--out --json --csv --xlsx --plot",
}
_FEW_FLAGS = 11
"""A command with up to this many flags lists them without headings."""


class HeadedCommand(TyperCommand):
    """A command whose help page groups its flags. A flag with no heading goes under "Other"."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        if len(self.params) <= _FEW_FLAGS:
            super().format_options(ctx, formatter)
            return
        rows = {each.opts[0]: each.get_help_record(ctx) for each in self.get_params(ctx)}
        sections = {"Arguments": [name for name in rows if not name.startswith("-")]}
        sections |= {heading: names.split() for heading, names in _FLAGS_BY_HEADING.items()}
        for heading, names in sections.items():
            _write_section(formatter, heading, [rows.pop(name) for name in names if name in rows])
        _write_section(formatter, "Other", list(rows.values()))


class HeadedGroup(TyperGroup):
    """The top-level command, whose help page groups the commands by their `rich_help_panel`."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for name, command in self.commands.items():
            summary = (command.help or "").partition("\n")[0]
            sections.setdefault(vars(command)["rich_help_panel"], []).append((name, summary))
        for heading, rows in sections.items():
            _write_section(formatter, heading, rows)


def _write_section(formatter: Any, heading: str, rows: list[Any]) -> None:
    if rows:
        with formatter.section(heading):
            formatter.write_dl(rows)
