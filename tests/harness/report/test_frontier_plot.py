"""The frontier's plot can be read, whatever the range of its costs and chances."""

import re
from decimal import Decimal
from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from harness.report.frontier_plot import frontier_plot
from solvers.frontiers import Frontier, Point


def fabricated(first_cost, step, failures):
    points = Frontier(
        Point(Decimal(first_cost) + at * Decimal(step), 1 - failure, failure, [[at]])
        for at, failure in enumerate(failures)
    )
    for nines in range(1, 12):
        reaching = [each for each in points if each.unreliability <= 10.0**-nines]
        if reaching and reaching[0] is not points[0]:
            points.nines[1 - Decimal(10) ** -nines] = reaching[0]
    return points


@pytest.mark.parametrize(
    "points",
    [
        fabricated(10**6, 10**6, [0.5 * 0.1**at for at in range(40)]),  # crowded nines
        fabricated(10**10, 1, [0.2, 1e-5, 0]),  # several nines at once, and a perfect design
        fabricated("0.00001", "0.00001", [0.0100001, 0.0099999]),
    ],
)
def test_labels_are_plain_apart_and_clear_of_the_axes(points):
    figure = frontier_plot("plant", points, "availability")
    FigureCanvasAgg(figure).draw()
    (axes,) = figure.axes
    labels = [Text.get_window_extent(each) for each in axes.texts]  # without their leader lines
    ticks = axes.get_xticklabels()
    assert labels
    assert all(box.x0 > axes.bbox.x1 and box.x1 <= figure.bbox.x1 for box in labels)
    boxes = labels + [each.get_window_extent() for each in ticks]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(re.fullmatch(r"-?[\d,.]+", each.get_text()) for each in ticks)
    assert axes.xaxis.get_offset_text().get_text() == ""
