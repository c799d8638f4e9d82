"""The most reliable design that the bounds on counts allow, and why an instance has no design."""

from dataclasses import replace
from decimal import Decimal
from functools import reduce

import numpy as np

from instances.evaluation.checkpoints import checkpoint
from instances.evaluation.exact import meets_target
from instances.evaluation.figures import UNSEEN, beside_target
from instances.evaluation.network import arrange
from instances.evaluation.reliability import Mix, compare, failure, mixes, reaches, system
from instances.evaluation.tables import UsersTable, allowed_counts, formula
from instances.model import size_limits
from instances.model.assembly import MAX_UNITS, NO_MAX, NO_MIXING
from instances.model.decimals import EXACT, ONE, ZERO, Ints, plain, rounded_to
from instances.model.errors import shown
from instances.model.schema import UNBOUNDED, Instance

HOW_TO_SEE_THE_BEST = "; maximise with no target to see the best within them"

_PERFECT: Mix = (1, ((ONE, 1),))
_NAMED = 8  # subsystems in one sentence, which should stay a few lines
_ROUGH = rounded_to(60)  # It only decides which cause a sentence names, and in what order.


def most_reliable(instance: Instance) -> Ints | None:
    """The best design if resources were free, or None where the rules on counts clash.

    Under any structure, no subsystem harms the system by being more reliable. A part with a range
    is taken at its max.
    """
    counts = np.minimum(instance.upper, size_limits.COUNT)
    if instance.features & {MAX_UNITS, NO_MIXING} or instance.tabled.any():
        for i, (start, end) in enumerate(instance.spans()):
            checkpoint()
            choose = _fill if instance.mixing else _single_type
            if instance.tabled[i]:
                choose = _best_row
            counts[start:end] = choose(instance, i, start, counts[start:end].tolist())
    units = np.add.reduceat(counts, instance.offsets[:-1])
    allowed = (units >= instance.required).all() and (units <= instance.max_units).all()
    return counts if allowed and (counts >= instance.lower).all() else None


def _fill(instance: Instance, i: int, start: int, most: list[int]) -> list[int]:
    """Subsystem i's best mix: each type's min, then the most reliable types up to `max_units`."""
    counts = instance.lower[start : start + len(most)].tolist()
    room = max(0, int(instance.max_units[i]) - sum(counts))
    for j in sorted(range(len(most)), key=lambda j: instance.exact_reliability[start + j])[::-1]:
        more = min(room, most[j] - counts[j])
        counts[j] += more
        room -= more
    return counts


def _single_type(instance: Instance, i: int, start: int, most: list[int]) -> list[int]:
    """Subsystem i's best mix of one type. `most` has each type's largest count."""
    required = int(instance.required[i])
    forced = np.flatnonzero(instance.lower[start : start + len(most)]).tolist()
    types = {j: instance.exact_reliability[start + j] for j in forced[:1] or range(len(most))}
    counts, best, fewest = [0] * len(most), None, required
    for j in sorted(types, key=types.__getitem__, reverse=True):
        count = min(most[j], int(instance.max_units[i]))
        if count < fewest:
            continue
        fewest = count + 1  # A less reliable type can win only by its numbers.
        mix: Mix = (required, ((types[j], count),))
        if best is None or compare([mix], [best]) > 0:
            counts, best = [0] * len(most), mix
            counts[j] = count
    return counts


def _best_row(instance: Instance, i: int, start: int, most: list[int]) -> list[int]:
    """The most reliable type and count of a subsystem with a table."""
    counts, best = [0] * len(most), None
    for j, allowed in allowed_counts(instance, i):
        own = formula(instance, i, j)
        count = allowed[-1] if own.rises else min(allowed, key=own.failure)
        if best is None or compare([own.mix(count)], [best]) > 0:
            counts, best = [0] * len(most), own.mix(count)
            counts[j - start] = count
    return counts


def reachable_past_ceiling(instance: Instance, best: Ints) -> bool:
    """Whether more units than a design may hold would lift the most reliable one to the target.

    A subsystem that can grow without end comes as near to 1 as needed, so the rest decide. One
    whose formula levels off does not, and has reached its rounded limit at the ceiling.
    """
    endless = (instance.upper == UNBOUNDED) & (instance.reliability > 0)
    for i in np.flatnonzero(instance.tabled).tolist():
        for j in range(*instance.offsets[i : i + 2].tolist()):
            endless[j] &= not formula(instance, i, j).levels_off
    grows = np.logical_or.reduceat(endless, instance.offsets[:-1])
    grows &= instance.max_units == UNBOUNDED
    pairs = zip(mixes(instance, best), grows, strict=True)
    limit = arrange([_PERFECT if grown else mix for mix, grown in pairs], instance.exact_diagram)
    assert instance.target is not None
    return bool(grows.any()) and compare(limit, [(1, ((instance.target, 1),))]) > 0


def least_uses(instance: Instance, name: str) -> np.ndarray:
    """For each subsystem, an amount of a resource that no mix is below, in whole units.

    The cost of a chosen reliability is left out. `least_total` has it.
    """
    amounts, starts = instance.amounts[name], instance.offsets[:-1]
    missing = np.maximum(instance.required - np.add.reduceat(instance.lower, starts), 0)
    least = np.add.reduceat(amounts.units * instance.lower, starts)
    least += np.minimum.reduceat(amounts.units, starts) * missing
    if not amounts.is_linear:
        for i in np.flatnonzero(instance.tabled).tolist():
            rows = allowed_counts(instance, i)
            least[i] = min((amounts.least_of(j, counts) for j, counts in rows), default=0)
    return least


def least_total(instance: Instance, name: str) -> Decimal:
    """An amount of a resource that no design is below."""
    amounts, least = instance.amounts[name], least_uses(instance, name)
    if name != "cost" or not instance.ranges:
        return amounts.value(int(least.sum()))
    costs = [amounts.value(int(each)) for each in least]
    for i in np.flatnonzero(instance.tabled).tolist():
        rows = allowed_counts(instance, i)
        costs[i] = min((_least_cost(instance, j, counts) for j, counts in rows), default=ZERO)
    return reduce(EXACT.add, costs)


def _least_cost(instance: Instance, j: int, counts: range) -> Decimal:
    """Of flat component j at any of these counts. A part with a range is cheapest at its min."""
    amounts, own = instance.amounts["cost"], instance.ranges.get(j)
    total = amounts.value(amounts.least_of(j, counts))
    return own.cost(total, own.min) if own else total


def why_infeasible(instance: Instance) -> str:
    """A sentence for an instance that has been proven infeasible."""
    counts = most_reliable(instance)
    if counts is None:
        last = " and mixing"
        if instance.by_count:
            last = ", mixing, the length of by_count and the rule of one type"
        elif (instance.tabled & ~instance.standby).any():
            last = ", mixing and the rule of one type"
        elif instance.standby.any():
            last = ", mixing and standby's one type"
        return f"in some subsystem no counts satisfy min, max, required, max_units{last}"
    for name, limit in instance.limits.items():
        if (least := least_total(instance, name)) > limit:
            needed = plain(least)
            return f"every design needs {name} of at least {needed}; the limit is {plain(limit)}"
    if instance.target is None:
        return "no design keeps all the limits at once"
    at_best = beside_target(system(instance, counts), instance.target, digits=12)
    target, measure = shown(instance.target), instance.origin.measure
    if not meets_target(instance, counts):
        miss = f"the {measure} is at best {at_best}, below the target {target}"
        if at_best is None:
            miss = (
                f"the {measure} always stays below the target {target}, though the best counts "
                f"miss it by less than {UNSEEN:g}"
            )
        elif instance.target == 1:
            perfect = "subsystems" if instance.by_count else "parts"
            rule = f"only {perfect} that never fail reach a target of 1"
            return f"{rule}; the {measure} is at best {at_best}"
        if blamed := _held_back_by_common_cause(instance, counts):
            return (
                f"common cause in {_named(instance, blamed)} puts the target out of reach: {miss}"
            )
        return miss
    ceiling = ""
    if at_best and NO_MAX not in instance.features:
        ceiling = f"; without them the best is {at_best}"
    return f"no design within the limits reaches the target {target}{ceiling}{HOW_TO_SEE_THE_BEST}"


def _held_back_by_common_cause(instance: Instance, best: Ints) -> list[int]:
    """The subsystems whose common cause rules out the target, the least reliable first.

    `best` is the most reliable design, and misses the target. Common cause is to blame if the
    target could be met without it, or if it would rule the target out were nothing else to fail.
    Otherwise the list is empty.
    """
    if not instance.common_cause:
        return []
    assert instance.target is not None
    independent = replace(instance, common_cause={})
    unhindered = most_reliable(independent)
    assert unhindered is not None  # The rules on counts are the same.
    held, free = mixes(instance, best), mixes(independent, unhindered)
    if meets_target(independent, unhindered):
        suspects = [i for i in instance.common_cause if compare([free[i]], [held[i]]) > 0]
    else:
        caps = [_common_cause_cap(instance, i) for i in range(instance.n)]
        if reaches(arrange(caps, instance.exact_diagram), instance.target):
            return []
        suspects = [i for i in instance.common_cause if caps[i] != _PERFECT]
    idle = set(instance.exact_diagram.irrelevant if instance.exact_diagram else ())
    blamed = [i for i in suspects if i not in idle]
    return sorted(blamed, key=lambda i: failure(held[i], _ROUGH), reverse=True)


def _common_cause_cap(instance: Instance, i: int) -> Mix:
    """Subsystem i if it failed by common cause alone: r^β, for its best type."""
    if i not in instance.common_cause:
        return _PERFECT
    types = [j for j, _ in allowed_counts(instance, i)]
    if any(isinstance(formula(instance, i, j), UsersTable) for j in types):
        return _PERFECT  # No formula is applied to a user's reliabilities.
    r = max((instance.exact_reliability[j] for j in types), default=ZERO)
    return 1, ((_ROUGH.power(r, instance.common_cause[i]), 1),)


def _named(instance: Instance, subsystems: list[int]) -> str:
    names = instance.subsystem_names
    listed = ", ".join(shown(names[i]) if i in names else str(i + 1) for i in subsystems[:_NAMED])
    if len(subsystems) > _NAMED:
        listed += f" and {len(subsystems) - _NAMED:,} more"
    return f"subsystems {listed}" if len(subsystems) > 1 else f"subsystem {listed}"
