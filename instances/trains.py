"""The family `trains`: two chains of subsystems in parallel, either of which is enough."""

from decimal import Decimal

import numpy as np

from instances.draws import uniform
from instances.model.assembly import Draft
from instances.model.decimals import Column

LARGEST = 1000
_BUDGET_IN_TENTHS = 22  # of the cost of one cheapest unit in every subsystem


def draft(name: str, n: int, k: int, target: Decimal | None) -> Draft:
    """One instance: the most reliable design within a budget, or else the cheapest for `target`."""
    thousandths = np.sort(uniform(f"{name} reliability", 850, 990, (n, k)))
    cost = np.sort(uniform(f"{name} cost", 20, 400, (n, k)))
    weight = uniform(f"{name} weight", 1, 20, (n, k))
    budget = Decimal(int(cost[:, 0].sum()) * _BUDGET_IN_TENTHS // 10)
    first, second = [f"a{i}" for i in range(n - n // 2)], [f"b{i}" for i in range(n // 2)]
    return Draft(
        name=name,
        objective="max-reliability" if target is None else "min-cost",
        target=target,
        limits={"cost": budget} if target is None else {},
        offsets=np.arange(n + 1) * k,
        reliability=Column(thousandths.ravel() / 1000),
        uses={"cost": Column(cost.ravel() / 1), "weight": Column(weight.ravel() / 1)},
        lower=np.zeros(n * k, np.int64),
        upper=np.full(n * k, 3),
        required=np.ones(n, np.int64),
        max_units=np.full(n, 4),
        subsystem_names=dict(enumerate(first + second)),
        structure=" | ".join(f"({' & '.join(train)})" for train in (first, second) if train),
    )
