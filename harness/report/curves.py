"""The plots of heuristics against their budget."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness.formatting import text
from harness.report.gap_axis import gap_axis
from harness.report.plots import SolverStyles, drawing, legend, log_axis

_SIZE = (5.6, 3.8)
_STEPS: dict[str, Any] = {"drawstyle": "steps-post", "markevery": 0.2}


def convergence(
    curves: pd.DataFrame, budget: str, gap_name: str, solver_styles: SolverStyles
) -> Figure:
    """The median gap, in a band between its quartiles. An infinite quartile leaves the plot."""
    drawn = curves[np.isfinite(curves["gap_median"])]
    with drawing():
        figure = Figure(_SIZE)
        axes = figure.subplots()
        _, top = gap_axis(axes.yaxis, 100 * drawn[["gap_lower", "gap_median", "gap_upper"]])
        for solver, own in drawn.groupby("solver", sort=False):
            style = solver_styles[solver]
            band = 100 * own["gap_lower"], (100 * own["gap_upper"]).clip(upper=top)
            axes.fill_between(
                own[budget], *band, step="post", color=style["color"], alpha=0.2, lw=0
            )
            axes.plot(own[budget], 100 * own["gap_median"], clip_on=False, **_STEPS, **style)
        axes.set_ylabel(gap_name.replace(" to the", "\nto the") + ", %")
        _budget_axis(axes, budget)
        legend(figure, list(drawn["solver"].unique()), solver_styles)
    return figure


def targets(
    curves: pd.DataFrame, budget: str, reference: str, solver_styles: SolverStyles
) -> Figure:
    """The share of the target gaps that each heuristic has reached, against the budget."""
    with drawing():
        figure = Figure(_SIZE)
        axes = figure.subplots()
        for solver, own in curves.groupby("solver", sort=False):
            share = 100 * own["targets_share"]
            axes.plot(own[budget], share, clip_on=False, **_STEPS, **solver_styles[solver])
        axes.set(ylim=(0, 102), ylabel=f"% of targets reached,\nset by the {reference}")
        _budget_axis(axes, budget)
        legend(figure, list(curves["solver"].unique()), solver_styles)
    return figure


def _budget_axis(axes: Axes, budget: str) -> None:
    log_axis(axes.xaxis, text.seconds if budget == "time_s" else text.figure)
    axes.set_xlabel("time" if budget == "time_s" else budget)
