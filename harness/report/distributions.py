"""The plots that compare solvers over instances and seeds: mean ranks, and box plots."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from harness.report.gap_axis import gap_axis
from harness.report.plots import SolverStyles, drawing, legend_labels, short_labels

_INCHES_A_ROW = 0.24  # the height of a line of text, with space around it
_INCHES_A_LETTER = 0.085
_BAR_ROWS = 0.5  # the height of a bar that joins solvers, in rows
_PANELS_ACROSS = 2


def indistinguishable(mean_ranks: pd.Series, difference: float) -> list[tuple[float, float]]:
    """The ends of each largest group of solvers whose mean ranks differ by under `difference`."""
    ranks = np.sort(mean_ranks.to_numpy(dtype=float))
    groups, covered = [], 0
    for first, rank in enumerate(ranks):
        last = int(np.searchsorted(ranks, rank + difference)) - 1
        if last > max(first, covered):
            groups.append((rank, ranks[last]))
            covered = last
    return groups


def critical_difference(mean_ranks: pd.Series, difference: float, looks: SolverStyles) -> Figure:
    """Demšar's (2006) diagram: the solvers on an axis of mean ranks, with the best at the left.

    A bar joins solvers whose ranks differ by less than the critical `difference`.
    """
    ranks = mean_ranks.sort_values(kind="stable")
    groups = indistinguishable(ranks, difference)
    names = dict(zip(looks, short_labels(list(looks)), strict=True))
    on_left = math.ceil(len(ranks) / 2)
    first_row = 1 + _BAR_ROWS * len(groups)
    end = max(len(ranks), 1 + difference)
    with drawing():
        width = 3.6 + 2 * _INCHES_A_LETTER * (7 + max(len(names[name]) for name in ranks.index))
        figure = Figure((width, 1.2 + _INCHES_A_ROW * (first_row + on_left)))
        axes = figure.subplots()
        for place, (solver, rank) in enumerate(ranks.items()):
            left, look = place < on_left, looks[str(solver)]
            row = first_row + (place if left else len(ranks) - 1 - place)
            edge = 1 if left else end
            axes.plot([rank, rank, edge], [0, row, row], color=look["color"], lw=1, clip_on=False)
            axes.plot(rank, 0, **look, clip_on=False, zorder=4)
            axes.annotate(
                f"{names[str(solver)]} ({rank:.2f})",
                (edge, row),
                (-5 if left else 5, 0),
                textcoords="offset points",
                ha="right" if left else "left",
                va="center",
            )
        for place, ends in enumerate(groups):
            row = 0.7 + _BAR_ROWS * place
            axes.plot(ends, [row, row], color="black", lw=3, solid_capstyle="round", clip_on=False)
        bottom = first_row + on_left + 0.2
        axes.plot([1, 1 + difference], [bottom, bottom], "|-", color="black", clip_on=False)
        axes.annotate(
            f"critical difference, {difference:.2f}",
            (1, bottom),
            (0, -7),
            textcoords="offset points",
            va="top",
            fontsize="small",
        )
        axes.set(xlim=(1, end), ylim=(bottom, 0), yticks=[], xlabel="mean rank (1 is best)")
        axes.xaxis.set_major_locator(MaxNLocator(10, integer=True))
        axes.xaxis.tick_top()
        axes.xaxis.set_label_position("top")
        axes.spines[["left", "bottom"]].set_visible(False)
        axes.spines["top"].set_visible(True)
        axes.grid(False)
    return figure


def box_plots(panels: dict[str, pd.DataFrame], label: str, looks: SolverStyles) -> Figure:
    """The gaps over seeds, in a panel for each instance or group, all on one scale.

    Each frame has a row a run, with its `solver` and its `gap` as a share. `label` names the gap.
    A box spans the quartiles, its whiskers span all runs, and the marker is the median. Runs
    without a finite gap cannot be drawn, so they are counted beside the box.
    """
    runs = pd.concat(panels.values())
    present = set(runs["solver"])
    labels = zip(looks, short_labels(list(looks)), strict=True)
    names = {solver: name for solver, name in labels if solver in present}
    across = min(_PANELS_ACROSS, len(panels))
    down = math.ceil(len(panels) / across)
    with drawing():
        width = 1.0 + 3.3 * across + _INCHES_A_LETTER * max(map(len, names.values()))
        figure = Figure((width, 0.4 + down * (0.7 + _INCHES_A_ROW * len(names))))
        titles = legend_labels(list(panels), width=36, noun="panel")
        for place, (title, rows) in enumerate(zip(titles, panels.values(), strict=True)):
            axes = figure.add_subplot(down, across, place + 1)
            for row, solver in enumerate(names):
                gaps = rows.loc[rows["solver"] == solver, "gap"].to_numpy(dtype=float)
                _box(axes, row, 100 * gaps, looks, solver)
            gap_axis(axes.xaxis, 100 * runs["gap"].to_numpy(dtype=float))
            axes.set_yticks(range(len(names)), list(names.values()))
            axes.tick_params(labelleft=place % across == 0, labelsize="small")
            axes.tick_params(axis="y", length=0, pad=7)
            axes.set_ylim(len(names) - 0.5, -0.5)
            axes.spines["left"].set_visible(False)  # It would hide a box at zero.
            axes.grid(False, axis="y")
            axes.set_title(title, fontsize="medium")
        figure.supxlabel(label if "%" in label else f"{label}, %", fontsize="medium")
    return figure


def _box(axes: Axes, row: int, percentages: np.ndarray, looks: SolverStyles, solver: str) -> None:
    finite, look = percentages[np.isfinite(percentages)], looks[solver]
    if len(finite):
        least, lower, median, upper, most = np.percentile(finite, [0, 25, 50, 75, 100])
        colour = look["color"]
        axes.plot([least, most], [row, row], "|-", color=colour, lw=1, clip_on=False)
        axes.barh(row, upper - lower, 0.6, lower, color=(colour, 0.3), edgecolor=colour, zorder=2)
        axes.plot(median, row, **look, clip_on=False, zorder=4)
    if len(finite) < len(percentages) or not len(finite):
        missing = f"{len(percentages) - len(finite)} of {len(percentages)}\nhave no gap"
        axes.annotate(
            missing if len(percentages) else "no runs",
            (1.01, row),
            xycoords=("axes fraction", "data"),
            va="center",
            fontsize="x-small",
        )
