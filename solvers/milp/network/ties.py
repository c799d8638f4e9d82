"""A cut that removes at once all the designs that differ only in where their parallel units sit.

Subsystems in parallel matter only through the product of their chances of failure. Write each
chance as a product of factors, such as its units' own chances. No factor is above 1, so a group
fails less often only if it has more of some factor.
"""

from collections import Counter
from collections.abc import Hashable

from instances import Instance
from instances.model.decimals import EXACT, ONE
from solvers.milp.columns.mixes import Columns, ExactMix


def parallel_groups(instance: Instance) -> list[list[int]]:
    """Sets of two or more subsystems that are in parallel, and appear nowhere else."""
    assert instance.structure is not None
    gates = instance.structure.gates
    mentions = Counter(each for gate in gates for each in gate.inputs)
    groups = (
        [i for i in inputs if i < instance.n and mentions[i] == 1]
        for needed, inputs in gates
        if needed == 1
    )
    return [group for group in groups if len(group) > 1]


def factors(columns: Columns, i: int, mix: ExactMix) -> Counter[Hashable]:
    """Chances whose product is the chance of failure of a mix of subsystem i."""
    instance = columns.instance
    if mix.optimistic or instance.required[i] > 1 or i in columns.tables.subsystems:
        return Counter([mix.chance])
    found: Counter[Hashable] = Counter()
    for j, count in mix.counts:
        found[EXACT.subtract(ONE, instance.exact_reliability[j]), False] += count
    return found
