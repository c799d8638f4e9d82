"""Whether a printed design may break a constraint only because its reliabilities were rounded.

A written value stands for any within half a unit of its last digit, so 0.7790 is more exact than
0.779. Cost and reliability both rise with each chosen reliability. So the least cost is where all
are lowered by that much, and the highest reliability where all are raised.
"""

from decimal import Decimal

from instances import Instance
from instances.evaluation.chosen import Chosen, fixed
from instances.evaluation.exact import meets_target
from instances.model.decimals import EXACT, Ints


def explained_by_rounding(instance: Instance, counts: Ints, written: Chosen) -> tuple[str, ...]:
    """Those of "cost" and "target" that the design breaks, and that unrounded values could keep.

    Each is judged by itself. No other limit depends on the reliabilities.
    """
    if not written or any(counts[j] > len(table) for j, table in instance.by_count.items()):
        return ()
    lowered, raised = {}, {}
    for j, r in written.items():
        half, own = Decimal(5).scaleb(int(r.as_tuple().exponent) - 1), instance.ranges[j]
        lowered[j] = max(EXACT.subtract(r, half), min(r, own.min))
        raised[j] = min(EXACT.add(r, half), max(r, own.max))

    def cost(values: Chosen) -> Decimal:
        costs = fixed(instance, counts, values).amounts["cost"]
        return costs.value(costs.total(counts))

    def reaches(values: Chosen) -> bool:
        return meets_target(fixed(instance, counts, values), counts)

    found = []
    if "cost" in instance.limits and cost(lowered) <= instance.limits["cost"] < cost(written):
        found.append("cost")
    if not reaches(written) and reaches(raised):
        found.append("target")
    return tuple(found)
