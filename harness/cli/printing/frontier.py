"""What `bench frontier` prints and saves."""

from collections.abc import Sequence
from decimal import ROUND_UP, Decimal
from pathlib import Path

from harness.cli.printing.terminal import paragraph, say, show
from harness.designs.bill import in_brief
from harness.formatting import downtime, tables, text
from instances import Instance
from instances.evaluation import reliability
from instances.evaluation.exact import flatten
from instances.model.decimals import EXACT, ONE, plain
from solvers.frontiers import Frontier, Point

_POINTS_SHOWN = 40  # A longer frontier is printed as an even sample, to fit about one screen.
_MIXES_SHOWN = 6  # in one row
_NEAR_ONE = Decimal("1e-12")  # A smaller chance of failure q is printed as "1 - q".


def present(instance: Instance, points: Frontier, csv: Path | None, plot: Path | None) -> None:
    """Print the frontier and the cost of each nine, and save the files that were asked for."""
    if not points:
        say(f"{instance.name}: no design is within the range and the limits.")
        return
    _print_points(instance, points)
    if rows := _cost_of_nines(instance, points):
        say()
        head = ["to reach", *_downtime_heading(instance), "costs", "more than the row above"]
        show(tables.Table(head, rows))
    if csv is not None:
        _save(instance, points, csv)
        say(f"Saved in {csv}")
    if plot is not None:
        from harness.report import plots
        from harness.report.frontier_plot import frontier_plot

        plots.save(frontier_plot(instance.name, points, instance.origin.measure), plot)
        say(f"Plotted in {plot}")


def _print_points(instance: Instance, points: Frontier) -> None:
    last = len(points) - 1
    places = sorted({round(step * last / (_POINTS_SHOWN - 1)) for step in range(_POINTS_SHOWN)})
    rows, before = [], set[str]()
    listed = [points[place] for place in places]
    column = reliability_column([_exact_reliability(instance, point) for point in listed])
    for point, reached in zip(listed, column, strict=True):
        design = in_brief(instance, point.allocation)
        changed = [mix for mix in design if mix not in before]
        words = "; ".join(changed[:_MIXES_SHOWN])
        if len(changed) > _MIXES_SHOWN:
            words += f"; and {len(changed) - _MIXES_SHOWN} more"
        down = _downtime_cell(instance, point.unreliability)
        rows.append([plain(point.cost), reached, *down, words])
        before = set(design)
    sample = "" if points.complete else "a sample of "
    say(f"{instance.name}: {sample}{text.counted(len(points), 'undominated design')}")
    head = ["cost", instance.origin.measure, *_downtime_heading(instance)]
    head.append("design, where it differs from the row above")
    show(tables.Table(head, rows, labels=0, remarks=1))
    if not points.complete:
        paragraph(
            "The frontier is too large to list in the time and memory allowed. Each design of this "
            "sample is undominated, and the cost of each nine is exact. --csv saves the sample; "
            "for every design, narrow --from and --to, or raise --time-limit."
        )
    elif len(places) < len(points):
        paragraph(
            f"These are {len(places)} of them; narrow --from and --to, or save all with --csv."
        )


def _downtime_heading(instance: Instance) -> list[str]:
    return ["down a year"] if instance.origin.measure == "availability" else []


def _downtime_cell(instance: Instance, unavailability: float) -> list[str]:
    return [downtime.in_words(unavailability)] if instance.origin.measure == "availability" else []


def _exact_reliability(instance: Instance, point: Point) -> Decimal:
    """A point's reliability as a decimal, rounded down.

    A float would not do: two points, or a point and a goal such as 0.999, may share one.
    """
    return reliability.nearest(reliability.system(instance, flatten(instance, point.allocation)))[0]


def reliability_column(values: Sequence[Decimal]) -> list[str]:
    """Texts that never fall, for lower bounds on the reliabilities of ever better designs.

    Each row is rounded down to its own number of digits. Where two rows are too close to tell
    apart, the better one may thus come out lower. It then repeats the text of the row above,
    which is a lower bound for it too.
    """
    column: list[str] = []
    for at, value in enumerate(values):
        own = _reliability_text(value, values[max(at - 1, 0) : at + 2])
        column.append(max(own, column[-1], key=_value_shown) if column else own)
    return column


def _value_shown(shown: str) -> Decimal:
    if shown.startswith("1 - "):
        return EXACT.subtract(ONE, Decimal(shown.removeprefix("1 - ")))
    return Decimal(shown)


def _reliability_text(value: Decimal, neighbours: Sequence[Decimal]) -> str:
    """A reliability, with enough digits to tell it from its neighbours on the frontier."""
    others = [each for each in neighbours if each != value]
    nearest = min(others, key=lambda each: EXACT.subtract(each, value).copy_abs(), default=None)
    failure = EXACT.subtract(ONE, value)
    if not 0 < failure < _NEAR_ONE:
        return text.reliability(value, nearest)
    digits = 4
    if nearest is not None:
        digits = max(digits, 2 + failure.adjusted() - EXACT.subtract(nearest, value).adjusted())
    last_place = ONE.scaleb(failure.adjusted() - digits + 1, EXACT)
    return f"1 - {failure.quantize(last_place, ROUND_UP, EXACT):.{digits - 1}e}"


def _cost_of_nines(instance: Instance, points: Frontier) -> list[list[str]]:
    """Table rows with the least cost of 0.9, 0.99, …, from the first point upwards."""
    before = points[0].cost
    first = _reliability_text(_exact_reliability(instance, points[0]), list(points.nines))
    down = _downtime_cell(instance, points[0].unreliability)
    rows = [[f"{first} (the first)", *down, plain(before), "-"]]
    for goal, point in points.nines.items():
        down = _downtime_cell(instance, downtime.complement(goal))
        more = EXACT.subtract(point.cost, before)
        rows.append([plain(goal), *down, plain(point.cost), plain(more)])
        before = point.cost
    return rows if len(rows) > 1 else []


def _save(instance: Instance, points: Frontier, path: Path) -> None:
    import pandas as pd

    words_by_mix: list[dict[tuple[int, ...], str]] = [{} for _ in range(instance.n)]

    def in_words(point: Point) -> str:
        """Points share most of their mixes, and each is worded once."""
        mixes = list(map(tuple, point.allocation))
        if not all(map(dict.__contains__, words_by_mix, mixes)):
            for cached, mix, words in zip(
                words_by_mix, mixes, in_brief(instance, point.allocation), strict=True
            ):
                cached[mix] = words
        return "; ".join([cached[mix] for cached, mix in zip(words_by_mix, mixes, strict=True)])

    rows = []
    for point in points:
        row = vars(point) | {"allocation": str(point.allocation), "design": in_words(point)}
        row |= downtime.field(instance.origin.measure, point.unreliability)
        if not points.complete:
            row["listing"] = "sample"
        rows.append(row)
    measure = instance.origin.measure
    names = {"reliability": measure, "unreliability": f"un{measure}"}
    tables.write_csv(pd.DataFrame(rows).rename(columns=names), path, for_people=True)
