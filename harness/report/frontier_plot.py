"""The plot of a frontier: the chance of failure against cost, with the cost of each nine."""

from decimal import Decimal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from harness.formatting import downtime
from harness.report.plots import drawing, log_axis, short_labels
from harness.report.solver_styles import COLOURS
from solvers.frontiers import Frontier, Point

_MOST_MARKERS = 100  # More would merge into a thick line.
# As a share of the axes' height: room for two lines, and for the 11 nines that a frontier may have.
_LABEL_SPACING = 0.09
_MOST_NINES_SPELT = 6  # A longer row of nines cannot be counted at a glance.
_LEAST_LOG_RANGE = 2  # Over a smaller ratio, a logarithmic axis may have only one tick.
_AXIS_CHARACTERS = 44  # that fit along the cost axis, gaps included


def frontier_plot(name: str, points: Frontier, measure: str) -> Figure:
    with drawing():
        figure = Figure((7.2, 4.8))
        axes = figure.subplots()
        unreliabilities = [each.unreliability for each in points]
        marker = "o" if len(points) <= _MOST_MARKERS or not points.complete else ""
        line = "-" if points.complete else ""  # Steps would deny the points between a sample's.
        axes.plot(
            [float(each.cost) for each in points],
            unreliabilities,
            marker + line,
            drawstyle="steps-post",
            markersize=3,
            color=COLOURS[2],
        )
        if max(unreliabilities) > _LEAST_LOG_RANGE * min(unreliabilities):
            log_axis(axes.yaxis)
        axes.yaxis.set_major_formatter("{x:.12g}")
        _cost_axis(axes)
        _mark_nines(axes, points, measure)
        (title,) = short_labels([name])
        if not points.complete:
            title += " (a sample of the frontier)"
        axes.set(xlabel="cost", ylabel=f"un{measure}, 1 − {measure[0].upper()}", title=title)
    return figure


def _cost_axis(axes: Axes) -> None:
    """Write costs in full, with no exponent or offset, at as many ticks as there is room for."""

    def in_full(cost: float, _: object = None) -> str:
        return f"{Decimal(f'{cost:.14g}'):,f}"  # 14 digits drop the noise in a tick's position.

    low, high = axes.get_xlim()
    widest = max(len(in_full(each)) for each in MaxNLocator().tick_values(low, high))
    intervals = max(1, min(8, _AXIS_CHARACTERS // (widest + 2)))
    axes.xaxis.set_major_locator(MaxNLocator(intervals, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.xaxis.set_major_formatter(FuncFormatter(in_full))


def _mark_nines(axes: Axes, points: Frontier, measure: str) -> None:
    """Mark the cheapest design for each nine, and label it in the margin, clear of the curve."""
    # A design that is the first to reach several nines is labelled with the highest.
    marked = list({each.cost: (goal, each) for goal, each in sorted(points.nines.items())}.values())
    if not marked:
        return
    bottom, _ = axes.set_ylim(axes.get_ylim())
    # A design that never fails has no place on a logarithmic axis, and is marked at its foot.
    places = np.array([(float(each.cost), max(each.unreliability, bottom)) for _, each in marked])
    axes.plot(*places.T, "D", markersize=5, color=COLOURS[0], clip_on=False)
    heights = (axes.transData - axes.transAxes).transform(places)[:, 1]
    for at, height in enumerate(_spread(heights.tolist())):
        axes.annotate(
            _label(*marked[at], measure),
            tuple(places[at]),
            (1.04, height),
            textcoords="axes fraction",
            va="center",
            fontsize="small",
            annotation_clip=False,
            arrowprops={"arrowstyle": "-", "color": "#999", "linewidth": 0.6, "relpos": (0, 0.5)},
        )


def _spread(heights: list[float]) -> list[float]:
    """Move falling heights apart to the labels' spacing, and keep them between 0 and 1."""
    spread, ceiling = [], 1 - _LABEL_SPACING / 2
    for at, height in enumerate(heights):
        room_for_the_rest = (len(heights) - at - 0.5) * _LABEL_SPACING
        spread.append(min(max(height, room_for_the_rest), ceiling))
        ceiling = spread[-1] - _LABEL_SPACING
    return spread


def _label(goal: Decimal, point: Point, measure: str) -> str:
    nines = len(goal.as_tuple().digits)
    reached = str(goal) if nines <= _MOST_NINES_SPELT else f"{nines} nines"
    label = f"{reached} costs {point.cost:,f}"
    if not point.unreliability:
        label += "\n(below the scale)"
    elif measure == "availability":
        label += f"\ndown {downtime.in_words(point.unreliability)} a year"
    return label
