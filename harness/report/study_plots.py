"""Chooses the plots of a study of heuristics: for the whole, each family and each size."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from harness.analysis import significance
from harness.formatting import text
from harness.report import curves, distributions, plots, standings
from harness.report.groups import Group
from harness.report.study import BUDGETS, Study, instance_names

OF_GROUP = "-of-"  # stands between the kind of a plot and its group, in the name of its files
MOST_GROUPS = 24  # of one level get plots, each of which takes a few tenths of a second
_MOST_BOX_PANELS = 12


class Plot(NamedTuple):
    name: str
    figure: Figure
    shown: bool = True
    """One that says nothing is left out of the page, but saved for programs that expect it."""


def suffix(group: Group) -> str:
    """What ends the names of a group's plots."""
    return OF_GROUP + text.file_stem(group.name.replace(", ", "-").replace("=", ""))


def study_plots(study: Study, looks: plots.SolverStyles) -> Iterator[Plot]:
    solves = study.shared if len(study.shared) else study.solves
    if solves["objective"].nunique() == 1 and (different_gaps := solves["gap"].nunique()):
        figure = plots.gaps(solves, looks)
        if len(solves) < len(study.solves):
            shared = text.counted(solves["file"].nunique(), "instance")
            figure = plots.captioned(figure, f"On the {shared} that every heuristic ran")
        yield Plot("gaps", figure, different_gaps > 1)
    yield from _ranks(study, looks)
    yield from _boxes(study, looks)
    yield from _convergence(study, looks, list(study.curves))
    for name, table in study.curves.items():
        if table["targets_share"].any():
            figure = curves.targets(table, BUDGETS[name], study.reference_name(), looks)
            yield Plot(f"targets-{name}", figure)
    for level, groups in study.groups.items():
        for group, own in groups[:MOST_GROUPS]:
            if level == "family":
                drawn = [*_convergence(own, looks, list(own.curves))]
                drawn += [*_ranks(own, looks), *_boxes(own, looks)]
            else:  # Sizes are many, so each has one curve: against evaluations, if there are any.
                drawn = [*_convergence(own, looks, list(own.curves)[:1])]
            for plot in drawn:
                yield Plot(plot.name + suffix(group), plots.captioned(plot.figure, group.name))


def _convergence(study: Study, looks: plots.SolverStyles, budgets: list[str]) -> Iterator[Plot]:
    for name in budgets:
        table = study.curves[name]
        if np.isfinite(table["gap_median"]).any():
            figure = curves.convergence(table, BUDGETS[name], study.gap_name(), looks)
            yield Plot(f"convergence-{name}", figure)


def _ranks(study: Study, looks: plots.SolverStyles) -> Iterator[Plot]:
    """The critical difference diagram.

    Nemenyi's test follows only from a finding of Friedman's. So without one, a diagram that would
    part two solvers is not drawn.
    """
    if not (found := standings.finding(study)):
        return
    ranks, difference = study.mean_ranks, study.friedman.critical_difference
    if found == significance.DIFFERENT or ranks.max() - ranks.min() < difference:
        yield Plot("ranks", distributions.critical_difference(ranks, difference, looks))


def _boxes(study: Study, looks: plots.SolverStyles) -> Iterator[Plot]:
    """Box plots over seeds, for instances spread evenly over one family."""
    solves = study.solves.assign(instance=instance_names(study.solves))
    gaps = solves["excess"].where(solves["gap"].notna())
    if not study.is_one_family or solves["repeat"].nunique() < 2 or gaps.isna().all():
        return
    names = solves["instance"].unique()
    places = np.linspace(0, len(names) - 1, min(len(names), _MOST_BOX_PANELS)).round().astype(int)
    runs = solves[["solver"]].assign(gap=gaps)
    panels = {name: runs[solves["instance"] == name] for name in names[places]}
    label = study.gap_name(solves)
    if len(panels) < len(names):
        label = f"On {len(panels)} of {len(names):,} instances: {label}"
    yield Plot("boxes", distributions.box_plots(panels, label, looks))
