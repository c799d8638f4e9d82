"""Warns where a design's file states a goal, structure or figure that the instance does not."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from harness.designs.bill import Bill, use_of
from harness.designs.reading.given import Figure, GivenDesign, listed
from harness.designs.writing import wording
from harness.formatting import text
from instances import Instance
from instances.evaluation.chosen import fixed
from instances.model.decimals import ONE, ZERO, plain

_SPREADSHEET_ERROR = Decimal("1e-14")  # A spreadsheet keeps 15 digits of a number.
# A stated chance may be off by its last place, but by no more than this: 0.99 is not 0.994.
_MOST_ROUNDING_ERROR = Decimal("1e-6")


def differences(instance: Instance, given: GivenDesign, bill: Bill) -> Iterator[str]:
    yield from _setting_differences(instance, given.settings)
    used = "counts and chosen reliabilities" if instance.ranges else "counts"
    instance = fixed(instance, given.counts, given.chosen)
    filled = np.flatnonzero(np.add.reduceat(given.counts, instance.offsets[:-1])).tolist()
    # The bill has lines only for the subsystems that hold a unit.
    in_bill = [line.subsystem_reliability for line in bill.lines if line.first]
    reliabilities = dict(zip(filled, in_bill, strict=True))
    compared = (_figure_difference(instance, each, bill, reliabilities) for each in given.figures)
    stale = [difference for difference in compared if difference]
    if stale:
        yield (
            f"only its {used} are used, and its figures differ from those that {instance.name} "
            f"gives: {listed(stale)}"
        )


def _setting_differences(instance: Instance, saved: dict[str, str]) -> Iterator[str]:
    has_goal = instance.target or instance.objective != "min-cost"
    goal = wording.goal(instance) if has_goal else ""
    if (recorded := saved.get("Goal")) and recorded != goal:
        used = f'the goal here is "{goal}"' if goal else "no goal is given here."
        yield (
            f'it was saved for the goal "{recorded}" That goal is not applied: {used}'
            " To apply it, give its flags, such as --target and --budget"
        )
    structure = str(instance.structure or "")
    if (recorded := saved.get("Structure")) and recorded.split() != structure.split():
        used = f'the structure here is "{structure}"' if structure else "all are in series here"
        yield (
            f'it was saved for the structure "{recorded}", which is not applied: {used}. '
            "To apply it, give --structure"
        )


def _figure_difference(
    instance: Instance, figure: Figure, bill: Bill, reliabilities: dict[int, Decimal]
) -> str | None:
    """How a stated figure differs from the actual one, or None if some reading of it agrees."""
    j, what = figure.component, figure.what
    if what == "reliability":
        actual, what = bill.reliability, instance.origin.measure
        if j is not None:
            i = int(np.searchsorted(instance.offsets, j, side="right")) - 1
            actual, what = reliabilities.get(i, ZERO), f"subsystem {what}"
        if any(_agrees_when_rounded(actual, each) for each in figure.readings):
            return None
        shown = (
            text.reliability(figure.readings[0], actual),
            text.reliability(actual, figure.readings[0]),
        )
        return f"{figure.place} has {what} {shown[0]} instead of {shown[1]}"
    if j is None:
        actual = bill.totals[what]
    elif what == "unit_cost":
        actual, what = instance.amounts["cost"].column[j], "unit cost"
        if figure.units and j in instance.amounts["cost"].tables:
            actual, what = (
                use_of(instance, "cost", j, figure.units) / figure.units,
                "mean unit cost",
            )
    else:
        actual = use_of(instance, what, j, figure.units)
    if any(abs(actual - each) <= _SPREADSHEET_ERROR * actual for each in figure.readings):
        return None
    return f"{figure.place} has {what} {figure.readings[0]} instead of {plain(actual)}"


def _agrees_when_rounded(actual: Decimal, stated: Decimal) -> bool:
    last_place = ONE.scaleb(int(stated.as_tuple().exponent))
    return abs(actual - stated) <= max(_SPREADSHEET_ERROR, min(last_place, _MOST_ROUNDING_ERROR))
