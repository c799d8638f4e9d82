"""Swaps of like subsystems that leave the structure as it is. Mirror images need no search."""

from collections.abc import Hashable, Iterator, Mapping
from itertools import islice

from instances.evaluation.checkpoints import checkpoint
from instances.model.structure import Structure

_MOST_STEPS = 300_000  # over all trials. To miss a symmetry only costs time.


def ordered_pairs(
    structure: Structure, n: int, kinds: Mapping[int, Hashable]
) -> set[tuple[int, int]]:
    """Pairs (i, j) such that some best design takes, in all at once, no later a mix in i than j.

    That is the first of the best designs in lexical order, where i is the first subsystem that a
    symmetry moves. Subsystems of one kind have the same front, and those of none stay in place.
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
    """Those that would exchange two inputs of a gate."""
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
