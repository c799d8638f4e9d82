"""Writes `report.html`, and its plots and tables in `report/`."""

import base64
import os
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from harness.analysis import statistics
from harness.analysis.comparison import machine_note
from harness.analysis.runs import Run, load_run
from harness.formatting import tables, text
from harness.report import findings, overview, plots
from instances.formats.writing import write_whole

_MOST_ROWS = 2000  # of a table on the page; its files hold all
_MOST_IN_FULL = 50  # disagreements


def write_report(run: Run | str | os.PathLike[str]) -> Path:
    """Write a run's report, and give the page's path."""
    run = run if isinstance(run, Run) else load_run(run)
    folder = run.folder / "report"
    folder.mkdir(exist_ok=True)
    scores = statistics.scored(run.rows, run.manifest)
    common, heuristic = statistics.common_instances(scores), scores[scores["heuristic"]]
    ranked, disputes = findings.ranking(common), findings.disputes(run)
    shown = {
        "ranking": findings.ranking_table(ranked),
        "summary": overview.summary_table(run.summary, full=True),
        "gaps": findings.gap_table(heuristic),
    }
    shown = {name: table for name, table in shown.items() if table.rows}
    for name, table in shown.items():
        write_whole(folder / f"{name}.md", table.markdown())
        write_whole(folder / f"{name}.tex", table.latex())
    (folder / "disagreements.csv").unlink(missing_ok=True)
    if disputes:
        tables.write_csv(_dispute_rows(disputes), folder / "disagreements.csv")
    panels = findings.panels(run.summary, scores)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["plain"] = text.printable
    page = environment.get_template("page.html").render(
        name=run.folder.resolve().name,
        run=run,
        readings=overview.readings(run),
        measure=overview.measure_note(run),
        machines=machine_note(run),
        warnings=[line for each in run.manifest.get("readings", ()) for line in each["warnings"]],
        agreement=overview.agreement(run),
        fastest=None if scores["heuristic"].all() else findings.fastest(ranked),
        redo=overview.worth_redoing(run),
        shortfalls=findings.shortfalls(scores),
        tables=shown,
        images=_images(run, common, heuristic, panels, folder),
        compared=common["file"].nunique(),
        instances=scores["file"].nunique(),
        panels_left_out=max(0, len(panels) - plots.MOST_PANELS),
        disputes=disputes,
        facts=findings.facts(run),
        shift=text.seconds(statistics.SHIFT_S),
        most_rows=_MOST_ROWS,
        most_in_full=_MOST_IN_FULL,
    )
    write_whole(run.folder / "report.html", page)
    return run.folder / "report.html"


def _images(
    run: Run,
    common: pd.DataFrame,
    heuristic: pd.DataFrame,
    panels: dict[str, pd.DataFrame],
    folder: Path,
) -> dict[str, str]:
    """Each plot as a data address. One of many panels also has a narrow form, for phones."""
    looks, images = (
        plots.styles(list(dict.fromkeys([*run.manifest["solvers"], *run.rows["solver"]]))),
        {},
    )

    def keep(name: str, figure: Figure, as_files: bool = True) -> None:
        svg = plots.render(figure, "svg")
        images[name] = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
        if as_files:
            (folder / f"{name}.svg").write_bytes(svg)
            plots.save(figure, folder / f"{name}.pdf")

    if len(common):
        keep("profile", plots.profile(statistics.performance_ratios(common), looks))
    if heuristic["gap"].notna().any():
        keep("gaps", plots.gaps(heuristic, looks))
    for name, column in (("time", "time_median_s"), ("nodes", "nodes_mean")):
        known = {title: rows.dropna(subset=column) for title, rows in panels.items()}
        known = dict([pair for pair in known.items() if len(pair[1])][: plots.MOST_PANELS])
        if known:
            keep(name, plots.against_n(known, column, looks, 3 if len(known) != 4 else 2))
        if len(known) > 1:
            keep(f"{name}-narrow", plots.against_n(known, column, looks, 1), as_files=False)
    return images


def _dispute_rows(disputes: list[findings.Dispute]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "instance": each.problem.instance,
            "solver": each.problem.solves[0].solver,
            "kind": each.problem.kind,
            "reason": each.problem.reason,
            "designs": "; ".join(f"{name}: {design}" for name, design in each.designs),
            "command": each.problem.command,
        }
        for each in disputes
    )
