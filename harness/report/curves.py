"""The plots of heuristics against their budget."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from harness.formatting import text
from harness.report.plots import SolverStyles, drawing, legend, log_axis

_SIZE = (5.6, 3.8)
_LINEAR_UP_TO = 1.0  # per cent; a logarithmic scale alone could not show a gap of 0
_WIDE = 20  # the ratio of gaps from which a linear scale hides the small ones
_STEPS: dict[str, Any] = {"drawstyle": "steps-post", "markevery": 0.2}


def convergence(
    curves: pd.DataFrame, budget: str, gap_name: str, solver_styles: SolverStyles
) -> Figure:
    """The median gap, in a band between its quartiles. An infinite quartile leaves the plot."""
    drawn = curves[np.isfinite(curves["gap_median"])]
    heights = 100 * drawn[["gap_median", "gap_upper"]].to_numpy()
    top = 1.2 * heights[np.isfinite(heights)].max() or 1.0
    with drawing():
        figure = Figure(_SIZE)
        axes = figure.subplots()
        for solver, own in drawn.groupby("solver", sort=False):
            style = solver_styles[solver]
            band = 100 * own["gap_lower"], (100 * own["gap_upper"]).clip(upper=top)
            axes.fill_between(
                own[budget], *band, step="post", color=style["color"], alpha=0.2, lw=0
            )
            axes.plot(own[budget], 100 * own["gap_median"], clip_on=False, **_STEPS, **style)
        least = 100 * drawn["gap_lower"].min()
        if least > _LINEAR_UP_TO and top > _WIDE * least:
            axes.set_ylim(least / 1.2, top)
            log_axis(axes.yaxis)
        else:
            if least <= _LINEAR_UP_TO and top > _WIDE * _LINEAR_UP_TO:
                axes.set_yscale("symlog", linthresh=_LINEAR_UP_TO, linscale=0.5)
                axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: text.figure(value)))
            axes.set_ylim(0, top)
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
