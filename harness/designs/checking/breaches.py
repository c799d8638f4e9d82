"""Each constraint that a design breaks, by name."""

from collections.abc import Iterator, Sequence

from harness.designs.bill import Bill
from harness.designs.reading.spellings import InstanceLabels
from harness.formatting import text
from instances import Instance
from instances.evaluation.exact import flatten, meets_target
from instances.model.decimals import EXACT, plain
from instances.model.schema import Allocation


def breaches(instance: Instance, allocation: Allocation, bill: Bill) -> list[str]:
    """A sentence for each broken constraint: on counts first, then the limits and the target."""
    labels = InstanceLabels(instance)
    found = [
        each
        for i, counts in enumerate(allocation)
        for each in _subsystem_breaches(labels, i, counts)
    ]
    for name, limit in instance.limits.items():
        if (used := bill.totals[name]) > limit:
            excess = plain(EXACT.subtract(used, limit))
            found.append(f"{name} is {plain(used)}, over the limit of {plain(limit)} by {excess}")
    # The bill's reliability is rounded down, so it may be below a target that the design meets.
    if (target := instance.target) and not meets_target(instance, flatten(instance, allocation)):
        reached = text.reliability(bill.reliability, target)
        found.append(f"{instance.origin.measure} is {reached}, below the target {plain(target)}")
    return found


def _subsystem_breaches(labels: InstanceLabels, i: int, counts: Sequence[int]) -> Iterator[str]:
    instance = labels.instance
    where, start = f"subsystem {labels.subsystem(i)}", int(instance.offsets[i])
    for j, count in enumerate(counts, start):
        if not instance.lower[j] <= count <= instance.upper[j]:
            bound = (
                f"below its min of {instance.lower[j]}"
                if count < instance.lower[j]
                else f"above its max of {instance.upper[j]}"
            )
            part = labels.part(i, j - start)
            yield f"{where}, component {part} has {text.counted(count, 'unit')}, {bound}"
    units = f"{where} has {text.counted(sum(counts), 'unit')}"
    if sum(counts) < instance.required[i]:
        yield f"{units}, fewer than the {instance.required[i]} required"
    if sum(counts) > instance.max_units[i]:
        yield f"{units}, above its max_units of {instance.max_units[i]}"
    used = [j for j, count in enumerate(counts) if count]
    if len(used) > 1 and (instance.standby[i] or not instance.mixing):
        rule = (
            "standby allows one type; only the best counts here"
            if instance.standby[i]
            else "mixing is not allowed"
        )
        yield f"{where} mixes {' and '.join(labels.part(i, j) for j in used)}, but {rule}"
