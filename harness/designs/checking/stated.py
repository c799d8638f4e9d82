"""Tells where what a design's file states is not what the instance gives."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from harness.designs.bill import Bill
from harness.designs.reading.given import Figure, Given, listed
from harness.designs.writing import wording
from harness.formatting import text
from instances import Instance
from instances.model.decimals import EXACT, ONE, ZERO, plain

_KEPT = Decimal("1e-14")  # A spreadsheet keeps 15 digits of a number.
_COARSEST = Decimal("1e-6")  # A chance with fewer decimals is taken as exact, not as rounded.


def differences(instance: Instance, given: Given, bill: Bill) -> Iterator[str]:
    yield from _settings(instance, given.settings)
    filled = np.flatnonzero(np.add.reduceat(given.counts, instance.offsets[:-1])).tolist()
    works = dict(zip(filled, (e.subsystem_reliability for e in bill.lines if e.first), strict=True))
    if stale := [words for e in given.figures if (words := _stale(instance, e, bill, works))]:
        yield (
            f"only its counts are used, and its figures differ from those that {instance.name} "
            f"gives: {listed(stale)}"
        )


def _settings(instance: Instance, saved: dict[str, str]) -> Iterator[str]:
    has_goal = instance.target or instance.objective != "min-cost"
    goal = wording.goal(instance) if has_goal else ""
    if (recorded := saved.get("Goal")) and recorded != goal:
        used = f'the goal here is "{goal}"' if goal else "no goal is given here"
        yield (
            f'it was saved for the goal "{recorded}" That goal is not applied: {used}'
            f"{'.' * (not goal)} To apply it, give its flags, such as --target and --budget"
        )
    structure = str(instance.structure or "")
    if (recorded := saved.get("Structure")) and recorded.split() != structure.split():
        used = f'the structure here is "{structure}"' if structure else "all are in series here"
        yield (
            f'it was saved for the structure "{recorded}", which is not applied: {used}. '
            "To apply it, give --structure"
        )


def _stale(instance: Instance, figure: Figure, bill: Bill, works: dict[int, Decimal]) -> str | None:
    j, what = figure.component, figure.what
    if what == "reliability":
        true, what = bill.reliability, instance.origin.measure
        if j is not None:
            i = int(np.searchsorted(instance.offsets, j, side="right")) - 1
            true, what = works.get(i, ZERO), f"subsystem {what}"
        if any(_rounds(true, each) for each in figure.readings):
            return None
        shown = (
            text.reliability(figure.readings[0], true),
            text.reliability(true, figure.readings[0]),
        )
        return f"{figure.place} has {what} {shown[0]} instead of {shown[1]}"
    if j is None:
        true = bill.totals[what]
    elif what == "unit_cost":
        true, what = instance.amounts["cost"].column[j], "unit cost"
    else:
        true = EXACT.multiply(instance.amounts[what].column[j], figure.units)
    if any(abs(true - each) <= _KEPT * true for each in figure.readings):
        return None
    return f"{figure.place} has {what} {figure.readings[0]} instead of {plain(true)}"


def _rounds(true: Decimal, stated: Decimal) -> bool:
    last_place = ONE.scaleb(int(stated.as_tuple().exponent))
    return abs(true - stated) <= max(_KEPT, min(last_place, _COARSEST))
