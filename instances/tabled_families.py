"""The families `strategies` and `nonlinear`, whose subsystems take their figures from tables.

Both draw parts as `two-limits` does, and ask for the most reliable design within limits, or with a
target for the cheapest within them.
"""

from decimal import Decimal

import numpy as np

from instances.draws import uniform
from instances.model.assembly import Draft
from instances.model.by_count import ByCount
from instances.model.decimals import Column, Ints
from instances.model.schema import UNBOUNDED

_MOST_UNITS = 8
_LIMIT_IN_HUNDREDTHS = 104  # of what two units of each subsystem's mean part use
_COUNTS = range(1, _MOST_UNITS + 1)
_IN_PROPORTION = [Decimal(x) for x in _COUNTS]
_GROWTH = {
    # x·e^(x/4) to one decimal. It is written out, so that no platform's exp() can alter it.
    "weight": [
        Decimal(each) for each in ["1.3", "3.3", "6.4", "10.9", "17.5", "26.9", "40.3", "59.1"]
    ],
    "volume": [Decimal(x * x) for x in _COUNTS],
}


def strategies(name: str, n: int, k: int, target: Decimal | None) -> Draft:
    """Each of a subsystem's k parts is listed twice: active, and then in cold standby."""
    draft = _draft(name, n, k, target, {"weight": _IN_PROPORTION}, listings=2)
    draft.component_standby = dict.fromkeys(range(1, 2 * n * k, 2), True)
    # These switches are poor enough that neither strategy always wins.
    thousandths = uniform(f"{name} switch", 900, 999, (n, 1)).ravel().tolist()
    draft.switch = {i: Decimal(each) / 1000 for i, each in enumerate(thousandths)}
    return draft


def nonlinear(name: str, n: int, k: int, target: Decimal | None) -> Draft:
    """For x units, the weight is w·x·e^(x/4) and the volume is v·x²."""
    draft = _draft(name, n, k, target, _GROWTH, listings=1)
    totals = {}
    for resource, growth in _GROWTH.items():
        factors = draft.uses[resource].floats.astype(np.int64).tolist()
        of_factor = {factor: tuple(factor * each for each in growth) for factor in set(factors)}
        totals[resource] = [of_factor[factor] for factor in factors]
        draft.uses[resource] = Column(np.array([float(each[0]) for each in totals[resource]]))
    draft.by_count = {
        j: ByCount(resources={resource: totals[resource][j] for resource in _GROWTH})
        for j in range(n * k)
    }
    return draft


def _draft(
    name: str,
    n: int,
    k: int,
    target: Decimal | None,
    growth: dict[str, list[Decimal]],
    listings: int,
) -> Draft:
    """The parts, each listed `listings` times, and the limits.

    `growth` gives each resource's use by 1, 2, … units, as a multiple of the part's drawn amount.
    """
    growth = {"cost": _IN_PROPORTION, **growth}
    amounts = {resource: uniform(f"{name} {resource}", 1, 10, (n, k)) for resource in growth}
    millionths = uniform(f"{name} reliability", 750_000, 990_000, (n, k))

    def column(values: Ints, steps: int) -> Column:
        return Column(np.repeat(values.ravel(), listings) / steps)

    def limit(resource: str) -> Decimal:
        two_of_each = int(amounts[resource].sum()) * growth[resource][1]
        return two_of_each * _LIMIT_IN_HUNDREDTHS // (100 * k)

    return Draft(
        name=name,
        objective="max-reliability" if target is None else "min-cost",
        target=target,
        limits={resource: limit(resource) for resource in growth},
        offsets=np.arange(n + 1) * k * listings,
        reliability=column(millionths, 10**6),
        uses={resource: column(values, 1) for resource, values in amounts.items()},
        lower=np.zeros(n * k * listings, np.int64),
        upper=np.full(n * k * listings, UNBOUNDED),
        required=np.ones(n, np.int64),
        max_units=np.full(n, _MOST_UNITS),
    )
