"""What `bench frontier` prints and saves."""

from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from harness.cli.printing.terminal import paragraph, say, show
from harness.designs.bill import in_brief
from harness.formatting import tables, text
from instances import Instance
from instances.evaluation.exact import flatten
from instances.evaluation.reliability import mixes, reaches
from instances.model.decimals import EXACT, ONE, plain
from solvers.frontiers import Point

_POINTS_SHOWN, _NINES_SHOWN = 40, 12


def present(
    instance: Instance, points: Sequence[Point], csv: Path | None, plot: Path | None
) -> None:
    if not points:
        say(f"{instance.name}: no design is within the range and the limits.")
        return
    _print_points(instance, points)
    if rows := _cost_of_nines(instance, points):
        say()
        show(tables.Table(["to reach", "costs", "more than the row above"], rows))
    if csv is not None:
        _save(instance, points, csv)
        say(f"Saved in {csv}")
    if plot is not None:
        from harness.report import plots

        plots.save(plots.frontier(instance.name, points, instance.origin.measure), plot)
        say(f"Plotted in {plot}")


def _print_points(instance: Instance, points: Sequence[Point]) -> None:
    last = len(points) - 1
    places = sorted({round(step * last / (_POINTS_SHOWN - 1)) for step in range(_POINTS_SHOWN)})
    rows, before = [], set[str]()
    for point in (points[place] for place in places):
        design = in_brief(instance, point.allocation)
        changed = [mix for mix in design if mix not in before]
        words = "; ".join(changed[:6]) + (
            f"; and {len(changed) - 6} more" if len(changed) > 6 else ""
        )
        rows.append([plain(point.cost), _reliability(point), words])
        before = set(design)
    say(f"{instance.name}: {text.counted(len(points), 'undominated design')}")
    head = ["cost", instance.origin.measure, "design, where it differs from the row above"]
    show(tables.Table(head, rows, labels=0, remarks=1))
    if len(places) < len(points):
        paragraph(
            f"These are {len(places)} of them; narrow --from and --to, or save all with --csv."
        )


def _reliability(point: Point) -> str:
    if point.unreliability < 1e-12:
        return f"1 - {point.unreliability:.3e}" if point.unreliability else "1"
    return text.reliability(text.from_floats(point.reliability, point.unreliability))


def _cost_of_nines(instance: Instance, points: Sequence[Point]) -> list[list[str]]:
    """The cheapest design for 0.9, 0.99, …, for those that the first point falls short of."""
    before = points[0].cost
    rows = [[f"{_reliability(points[0])} (the first)", plain(before), "-"]]
    for nines in range(1, 100):
        goal = EXACT.subtract(ONE, Decimal(1).scaleb(-nines))

        def enough(point: Point, goal: Decimal = goal) -> bool:
            return reaches(mixes(instance, flatten(instance, point.allocation)), goal)

        place = bisect_left(points, True, key=enough)
        if place == len(points) or len(rows) == _NINES_SHOWN:
            break
        if place:
            cost = points[place].cost
            rows.append([plain(goal), plain(cost), plain(EXACT.subtract(cost, before))])
            before = cost
    return rows if len(rows) > 1 else []


def _save(instance: Instance, points: Sequence[Point], path: Path) -> None:
    import pandas as pd

    rows = [
        vars(point)
        | {
            "allocation": str(point.allocation),
            "design": "; ".join(in_brief(instance, point.allocation)),
        }
        for point in points
    ]
    measure = instance.origin.measure
    names = {"reliability": measure, "unreliability": f"un{measure}"}
    tables.write_csv(pd.DataFrame(rows).rename(columns=names), path, for_people=True)
