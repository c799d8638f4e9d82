"""`bench speed`."""

from pathlib import Path
from typing import Annotated

from typer import Option


def speed(
    only: Annotated[
        list[str] | None,
        Option(
            metavar="PART",
            help="solvers, limits, catalogue, tables, networks, modules, feng, families, peer, "
            "continuous, evaluator or harness. Repeatable. [default: all]",
        ),
    ] = None,
    data: Annotated[
        Path | None, Option(metavar="DIR", help="For feng: your copy of its data folder.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Also save it as Markdown.")] = None,
) -> None:
    """Compare the solvers' speed, side by side in one run.

    All of it takes some minutes, and needs a quiet machine.

    \b
    Example:
      bench speed --only solvers
    """
    from harness.cli.printing.terminal import note, paragraph, say, show
    from harness.studies.speed import sections
    from instances.formats.writing import write_whole

    measured = []
    for section in sections.measure(only or list(sections.PARTS), note, data):
        say(section.title)
        show(section.table)
        paragraph(section.method)
        say()
        measured.append(section)
    if out is not None:
        earlier = out.read_text("utf-8", "replace") if only and out.is_file() else ""
        write_whole(out, sections.as_markdown(measured, earlier))
