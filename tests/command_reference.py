"""Makes the manual's reference of the commands from their help.

Run `python -m tests.command_reference` after changing a command's help.
"""

import inspect
import re
import textwrap
from pathlib import Path

import typer

from harness.cli import app
from harness.cli.headings import HeadedCommand, HeadedGroup

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "commands.md"
REMAKE = "python -m tests.command_reference"

_OPENING = f"""\
<!-- Made from the help texts in harness/cli/. Edit those, and run `{REMAKE}`. -->

# Commands

This page lists every command of `bench`, with its arguments and flags. `bench COMMAND --help`
prints the same in a terminal, and `bench --version` prints the version."""


def markdown() -> str:
    """The whole page: a list of the commands, and then a section for each."""
    bench = typer.main.get_command(app)
    assert isinstance(bench, HeadedGroup)
    blocks = [_OPENING]
    for heading, entries in bench.sections().items():
        links = [(f"[`bench {name}`](#bench-{name})", summary) for name, summary in entries]
        blocks.append(_table(heading, links))
    for name, command in bench.commands.items():
        assert isinstance(command, HeadedCommand)
        blocks += _section(name, command)
    return "\n\n".join(blocks) + "\n"


def _section(name: str, command: HeadedCommand) -> list[str]:
    # In a help text, the character \b opens the examples, whose lines must not be wrapped.
    prose, _, examples = inspect.cleandoc(command.help or "").partition("\b\n")
    label, _, lines = examples.partition("\n")
    usage = " ".join(["bench", name, *command.collect_usage_pieces(None)])
    blocks = [f"## bench {name}", _code(usage), _escaped(prose.strip()), label, _code(lines)]
    for heading, entries in command.sections().items():
        if entries:
            blocks.append(_table(heading, [(f"`{typed}`", meaning) for typed, meaning in entries]))
    return blocks


def _code(lines: str) -> str:
    return f"```text\n{textwrap.dedent(lines)}\n```"


def _table(heading: str, entries: list[tuple[str, str]]) -> str:
    rows = [f"| {typed} | {_escaped(meaning)} |" for typed, meaning in entries]
    return "\n".join([f"| {heading} | |", "| --- | --- |", *rows])


def _escaped(words: str) -> str:
    """Plain text as Markdown. Flags are set as code."""
    literal = re.sub(r"[\\|*<]", r"\\\g<0>", words)
    return re.sub(r"--[a-z][\w-]*", r"`\g<0>`", literal)


if __name__ == "__main__":
    PAGE.write_text(markdown(), encoding="utf-8")
    print(f"Wrote {PAGE}")
