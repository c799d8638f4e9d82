"""The family `catalogue`: lists as an engineer copies them, with prices far apart and no `max`.

The limits are what a random *reference design* uses, so every instance has a feasible design.
Powers are taken in decimals, by `ln` and `exp`, which round correctly on every platform.
"""

import heapq
import math
from decimal import Decimal
from fractions import Fraction
from functools import cache

import numpy as np

from instances.draws import uniform
from instances.evaluation.standby import failure
from instances.model.assembly import Draft
from instances.model.decimals import ONE, Column, Ints, rounded_to
from instances.model.schema import UNBOUNDED

_RELIABILITIES = np.array([900, 930, 950, 970, 980, 990, 995, 999])  # in thousandths
_TARGETS = Decimal("0.99"), Decimal("0.999")
# Whether a goal has a target, and what it limits. Each is as likely as the others.
_GOALS = (True, ()), (True, ("weight",)), (False, ("cost",)), (False, ("cost", "weight"))
_BASE_PRICES = 2, 3000
_PRICE_STEPS = 1000  # between those, evenly spaced in the logarithm
_TWO_REQUIRED_PERCENT, _STANDBY_PERCENT = 20, 15
_SWITCH = Decimal("0.99")
_DIGITS = 20  # of a power, far more than a rounded price or weight shows


def draft(name: str, n: int, k: int, target: Decimal | None) -> Draft:
    """One instance. A `target` replaces the instance's own goal, and keeps its limits."""

    def each(what: str, low: int, high: int) -> Ints:
        return uniform(f"{name} {what}", low, high, (n, 1)).ravel()

    types = each("types", 1, k)
    offsets = np.append(0, np.cumsum(types))
    thousandths, cost, tenths = _parts(name, each("base", 0, _PRICE_STEPS).repeat(types))
    required = np.where(each("required", 1, 100) <= _TWO_REQUIRED_PERCENT, 2, 1)
    standby = each("standby", 1, 100) <= _STANDBY_PERCENT
    has_target, limited = _GOALS[each("goal", 0, len(_GOALS) - 1)[0]]
    own_target = _TARGETS[each("target", 0, len(_TARGETS) - 1)[0]]
    permitted = 1 - Fraction(own_target)

    chosen = offsets[:-1] + each("reference type", 0, 2**32) % types
    counts = required + each("spares", 0, 2)
    switch = {}
    if standby.any() and each("switch", 0, 1)[0]:
        # No spare makes up for a failed switch, so it may take about half of what is permitted.
        i = int(standby.argmax())
        switch_overs = Fraction(int(required[i] * (1000 - thousandths[chosen[i]])), 1000)
        if 2 * switch_overs * (1 - Fraction(_SWITCH)) <= permitted:
            switch[i] = _SWITCH

    def fails(i: int) -> Fraction:
        """The chance that subsystem i of the reference design fails."""
        r, count, needed = int(thousandths[chosen[i]]), int(counts[i]), int(required[i])
        if standby[i]:
            return Fraction(failure(_scaled(r, 3), count, needed, switch.get(i, ONE)))
        ways = (math.comb(count, up) * r**up * (1000 - r) ** (count - up) for up in range(needed))
        return Fraction(sum(ways), 1000**count)

    if has_target and limited:
        # Add a spare where it helps most, until the subsystems' chances of failure, whose sum
        # bounds the system's, meet the target.
        def gain(i: int) -> Fraction:
            before = fails(i)
            counts[i] += 1
            after = fails(i)
            counts[i] -= 1
            return before - after

        total = sum(map(fails, range(n)), Fraction())
        changes = sorted((-gain(i), i) for i in range(n))
        while total > permitted:
            change, i = changes[0]
            total += change
            counts[i] += 1
            heapq.heapreplace(changes, (-gain(i), i))

    used = {
        "cost": Decimal(int(counts @ cost[chosen])),
        "weight": _scaled(int(counts @ tenths[chosen]), 1),
    }
    if target is None and has_target:
        target = own_target
    return Draft(
        name=name,
        objective="max-reliability" if target is None else "min-cost",
        target=target,
        limits={resource: used[resource] for resource in limited},
        offsets=offsets,
        reliability=Column(thousandths / 1000),
        uses={"cost": Column(cost / 1), "weight": Column(tenths / 10)},
        lower=np.zeros(len(cost), np.int64),
        upper=np.full(len(cost), UNBOUNDED),
        required=required,
        max_units=np.full(n, UNBOUNDED),
        standby=standby,
        switch=switch,
    )


def _parts(name: str, price_steps: Ints) -> tuple[Ints, Ints, Ints]:
    """Each part's reliability in thousandths, its price, and its weight in tenths.

    A price is 1 to 1.6 times its subsystem's base. A weight is 0.1, and 5% to 20% of price^0.7.
    """

    def each(what: str, low: int, high: int) -> Ints:
        return uniform(f"{name} {what}", low, high, (len(price_steps), 1)).ravel()

    base_cents = np.array([_base_cents(step) for step in price_steps.tolist()])
    cost = (base_cents * each("markup", 100, 160) + 5000) // 10_000
    bulk = np.array([_bulk_hundredths(price) for price in cost.tolist()])
    tenths = 1 + bulk * each("density", 50, 200) // 10_000
    return _RELIABILITIES[each("reliability", 0, len(_RELIABILITIES) - 1)], cost, tenths


@cache
def _base_cents(step: int) -> int:
    least, most = _BASE_PRICES
    return _power(most // least, _scaled(step * 10**6 // _PRICE_STEPS, 6), times=100 * least)


@cache
def _bulk_hundredths(price: int) -> int:
    return _power(price, Decimal("0.7"), times=100)


def _power(base: int, exponent: Decimal, times: int) -> int:
    """times · base^exponent, rounded down."""
    context = rounded_to(_DIGITS)
    power = context.exp(context.multiply(context.ln(Decimal(base)), exponent))
    return int(context.multiply(power, times))


def _scaled(units: int, places: int) -> Decimal:
    return Decimal(f"{units}e-{places}")
