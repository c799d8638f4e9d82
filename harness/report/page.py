"""Writes `report.html`, and its plots and tables in `report/`."""

import base64
import os
from collections.abc import Iterator
from pathlib import Path

import jinja2
import pandas as pd

from harness.analysis import anytime, models, statistics
from harness.analysis.runs import Run
from harness.formatting import tables, text
from harness.report import findings, groups, overview, plots, standings
from harness.report.contents import Contents
from harness.report.groups import ReportTable
from harness.report.study import BUDGETS, is_about_heuristics
from harness.report.study_plots import MOST_GROUPS, OF_GROUP, Plot, study_plots, suffix
from instances.formats.writing import write_whole

_MOST_ROWS = 2000  # of a table on the page; its files hold all
_MOST_IN_FULL = 50  # disagreements
_FILE_STEMS = {
    "summary", "ranking", "gaps", "instances", "tests", "tests-time", "tests-unreliability",
    "disagreements", "profile", "time", "nodes", "ranks", "boxes", "results", "results-time",
    *(f"{plot}-{budget}" for plot in ("convergence", "targets") for budget in BUDGETS),
}  # fmt: skip
_CAUTIONS_FILE = "cautions.txt"
_FILE_ENDINGS = ("csv", "md", "tex", "svg", "pdf")


def write_report(run: Run | str | os.PathLike[str]) -> Path:
    """Write a run's `report.html`, and its plots and tables as files in `report/`.

    An earlier report in the run folder is replaced.

    Args:
        run: A `Run` or its folder. The run may be unfinished.

    Returns:
        The path of the page.

    Raises:
        InputError: The folder holds no readable run.
        OSError: The folder cannot be written.
    """
    contents = Contents(run)
    run, scores, study, ranked = contents.run, contents.scores, contents.study, contents.ranked
    parts, disputes = contents.parts(), findings.disputes(run)
    folder = _cleared(run.folder / "report")
    if disputes:
        tables.write_csv(_dispute_rows(disputes), folder / "disagreements.csv")
    panels = findings.panels(run.summary, scores)
    study_leads = is_about_heuristics(run, scores)
    if contents.cautions:  # The CSV files have no place for a note.
        lines = (f"{text.printable(line)}\n" for line in contents.cautions)
        write_whole(folder / _CAUTIONS_FILE, "".join(lines))
    page = _template().render(
        name=run.folder.resolve().name,
        run=run,
        readings=overview.readings(run),
        models=models.accounts(run.rows),
        measure=overview.measure_note(run),
        warnings=[line for each in run.manifest.get("readings", ()) for line in each["warnings"]],
        agreement=overview.agreement(run),
        fastest=findings.fastest(ranked) if len(ranked) > 1 else None,
        sole_result=findings.sole_result(ranked) if len(ranked) == 1 else None,
        redo=overview.worth_redoing(run),
        shortfalls=findings.shortfalls(scores),
        only_misses=study_leads and (scores["done"] | scores["unsupported"]).all(),
        cautions=contents.cautions,
        standings=standings,
        suffix=suffix,
        most_groups=MOST_GROUPS,
        study=study,
        study_leads=study_leads,
        tests=contents.tests,
        targets=", ".join(map(text.percent, anytime.TARGETS)),
        tables=_saved_tables(parts, folder),
        images=_saved_images(_plots(contents, panels), folder),
        compared=contents.common["file"].nunique(),
        instances=scores["file"].nunique(),
        panels_left_out=max(0, len(_with_several_n(panels)) - plots.MOST_PANELS),
        disputes=disputes,
        facts=findings.facts(run),
        shift=text.seconds(statistics.SHIFT_S),
        most_rows=_MOST_ROWS,
        most_in_full=_MOST_IN_FULL,
    )
    write_whole(run.folder / "report.html", page)
    return run.folder / "report.html"


def _cleared(folder: Path) -> Path:
    """Make the folder, or delete an earlier report's files from it. The user's own files stay."""
    folder.mkdir(exist_ok=True)
    (folder / _CAUTIONS_FILE).unlink(missing_ok=True)
    by_group = {f"{name}-by-{level}" for name in _FILE_STEMS for level in groups.LEVELS}
    for path in folder.iterdir():
        is_ours = _is_saved(path.stem) or path.stem in by_group
        if is_ours and path.suffix.lstrip(".") in _FILE_ENDINGS:
            path.unlink()
    return folder


def _is_saved(name: str) -> bool:
    """Whether a table or plot of this name, or a group's plot of its kind, has files."""
    return name.partition(OF_GROUP)[0] in _FILE_STEMS


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["plain"] = text.printable
    return environment.get_template("page.html")


def _saved_tables(parts: dict[str, ReportTable], folder: Path) -> dict[str, tables.Table]:
    for name, part in parts.items():
        write_whole(folder / f"{name}.md", part.table.markdown())
        write_whole(folder / f"{name}.tex", part.table.latex())
        tables.write_csv(part.numbers, folder / f"{name}.csv")
    return {name: part.table for name, part in parts.items()}


def _saved_images(drawn: Iterator[Plot], folder: Path) -> dict[str, str]:
    """The page's plots as data addresses. A narrow form, for phones, is in the page alone."""
    images = {}
    for name, figure, shown in drawn:
        svg = plots.render(figure, "svg")
        if shown:
            images[name] = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
        if _is_saved(name):
            (folder / f"{name}.svg").write_bytes(svg)
            plots.save(figure, folder / f"{name}.pdf")
    return images


def _plots(contents: Contents, panels: dict[str, pd.DataFrame]) -> Iterator[Plot]:
    run, common = contents.run, contents.common
    solver_styles = plots.styles(
        list(dict.fromkeys([*run.manifest["solvers"], *run.rows["solver"]]))
    )
    mixed = " ".join(models.cautions(run.rows))
    if len(common):
        ratios = statistics.performance_ratios(common)
        shown = min(ratios.shape) > 1 and common["solved"].any()
        yield Plot("profile", plots.captioned(plots.profile(ratios, solver_styles), mixed), shown)
    if contents.study:
        yield from study_plots(contents.study, solver_styles)
    for name, column in (("time", "time_median_s"), ("nodes", "nodes_mean")):
        known = {title: rows.dropna(subset=column) for title, rows in panels.items()}
        sloped = _with_several_n(known)
        kept = [(title, rows) for title, rows in (sloped or known).items() if len(rows)]
        known = dict(kept[: plots.MOST_PANELS])
        if known:
            across = 3 if len(known) != 4 else 2
            figure = plots.against_n(known, column, solver_styles, across)
            yield Plot(name, plots.captioned(figure, mixed), bool(sloped))
        if len(sloped) > 1:
            figure = plots.against_n(known, column, solver_styles, 1)
            yield Plot(f"{name}-narrow", plots.captioned(figure, mixed))


def _with_several_n(panels: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {title: rows for title, rows in panels.items() if rows["n"].nunique() > 1}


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
