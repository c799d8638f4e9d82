"""Swaps of like subsystems that leave the structure as it is. Mirror images need no search."""

from collections.abc import Hashable, Iterator, Mapping
from itertools import islice

from instances.evaluation.checkpoints import checkpoint
from instances.model.structure import Structure

_MOST_STEPS = 300_000  # over all trials. To miss a symmetry only costs time.


def ordered_pairs(
    structure: Structure, n: int, kinds: Mapping[int, Hashable]
) -> set[tuple[int, int]]:
    """Pairs (i, j) such that one optimal design has no later a mix in i than in j, for every pair.

    That design is the first optimum in lexical order: if it broke a pair, where i is the first
    subsystem that a symmetry moves and j its image, the mirror image would come earlier. Subsystems
    of one kind have the same front, and those missing from `kinds` are never moved.
    """
    names: dict[Hashable, int] = {}

    def form(swap: Mapping[int, int]) -> int:
        """A number that two structures share only if they differ in the order of inputs alone."""
        checkpoint()
        gates: list[int] = []
        for needed, inputs in structure.gates:
            parts = sorted(swap.get(each, each) if each < n else gates[each - n] for each in inputs)
            gates.append(names.setdefault((needed, *parts), n + len(names)))
        return gates[-1]

    size, plain = sum(len(gate.inputs) for gate in structure.gates), form({})
    swaps = islice(_likely_swaps(structure, n, kinds), _MOST_STEPS // size)
    return {(min(swap), swap[min(swap)]) for swap in swaps if form(swap) == plain}


def _likely_swaps(
    structure: Structure, n: int, kinds: Mapping[int, Hashable]
) -> Iterator[dict[int, int]]:
    """Candidate symmetries: the permutations that would exchange two like inputs of a gate."""
    numbers: dict[Hashable, int] = {}
    kind = {i: numbers.setdefault(each, len(numbers)) for i, each in kinds.items()}
    under = [{i} & kind.keys() for i in range(n)]
    for gate in structure.gates:
        last: dict[tuple[int, ...], set[int]] = {}
        for each in gate.inputs:
            checkpoint()
            ours = under[each]
            shape = tuple(sorted(kind[i] for i in ours))
            theirs, last[shape] = last.get(shape, ours), ours
            if ours != theirs:
                one, other = (
                    sorted(side, key=lambda i: (kind[i], i))
                    for side in (ours - theirs, theirs - ours)
                )
                yield dict(zip(one + other, other + one, strict=True))
        under.append(set().union(*(under[each] for each in gate.inputs)))
