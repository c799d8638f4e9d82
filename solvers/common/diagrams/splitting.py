"""Splits a system into single subsystems and blocks, all in series.

No subsystem is in two of them, so they fail independently and their reliabilities multiply. The
split is made twice: on the gates, which keeps each diagram small, and then on each diagram, which
finds a series however the structure was written.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.evaluation.checkpoints import checkpoint
from instances.model.decimals import Ints
from instances.model.structure import Gate
from solvers.common.diagrams.building import TooLargeError, build
from solvers.common.diagrams.levels import FAILS, ROOT, WORKS, LevelledDiagram
from solvers.common.stopping import Stopped

# Every order is tried briefly before any is tried at length. The last is some seconds and 400 MB.
_STEPS = (30_000, 2_000_000)


class Block(NamedTuple):
    """A diagram by levels, of two subsystems or more, all of which matter.

    Start at node ROOT of level 0. From a node, go to the next level's `high[level][node]` if
    subsystem `order[level]` works, and else to `low[level][node]`. Nodes FAILS and WORKS of
    every level lead to their like, and they alone follow the last level.
    """

    order: tuple[int, ...]
    high: tuple[Ints, ...]
    low: tuple[Ints, ...]


class Layout(NamedTuple):
    """The system works when all of `series` and all the blocks do. No subsystem is in two."""

    series: tuple[int, ...]
    irrelevant: tuple[int, ...]
    blocks: tuple[Block, ...]


def of(instance: Instance) -> Layout:
    """The instance's layout. Passes checkpoints; raises `Stopped` if a diagram is too large."""
    n, structure = instance.n, instance.structure
    if structure is None:
        return Layout(tuple(range(n)), (), ())
    gates = dict(enumerate(structure.gates, n))
    irrelevant: list[int] = []
    blocks: list[Block] = []
    for group in _independent(gates, _factors(gates)):
        if len(group) > 1 or group[0] >= n:
            levels = _diagram(gates, group)
            irrelevant += levels.drop_irrelevant()
            levels.drop_series()
            levels.sift()
            blocks += _cut(levels)
    series = set(range(n)).difference(irrelevant, *(block.order for block in blocks))
    return Layout(tuple(sorted(series)), tuple(sorted(irrelevant)), tuple(blocks))


def _factors(gates: Mapping[int, Gate]) -> list[int]:
    """Inputs that must all work, and are not themselves a series."""
    factors, stack, seen = [], [max(gates)], set()
    while stack:
        each = stack.pop()
        if each not in seen:
            seen.add(each)
            if each in gates and gates[each].needed == len(gates[each].inputs):
                stack += reversed(gates[each].inputs)
            else:
                factors.append(each)
    return factors


def _independent(gates: Mapping[int, Gate], factors: list[int]) -> list[list[int]]:
    """The factors, in groups that share no subsystem. `leader` is a union-find forest."""
    leader = list(range(len(factors)))

    def lead(k: int) -> int:
        while leader[k] != k:
            leader[k] = leader[leader[k]]
            k = leader[k]
        return k

    owner: dict[int, int] = {}
    for k, factor in enumerate(factors):
        checkpoint()
        stack = [factor]
        while stack:
            each = stack.pop()
            if each not in owner:
                owner[each] = k
                if each in gates:
                    stack += gates[each].inputs
            elif owner[each] != k:
                leader[lead(owner[each])] = k
    groups: dict[int, list[int]] = {}
    for k, factor in enumerate(factors):
        groups.setdefault(lead(k), []).append(factor)
    return list(groups.values())


def _diagram(gates: Mapping[int, Gate], group: list[int]) -> LevelledDiagram:
    """The diagram of "all of `group` work", in the first order that builds within the steps."""
    for steps in _STEPS:
        for met in _walks(gates, group):
            own = {key: gates[key] for key in sorted(met) if key in gates}
            own[-1] = Gate(len(group), tuple(group))
            with suppress(TooLargeError):
                return build(own, [each for each in met if each not in gates], steps)
    raise Stopped("memory", "the structure's decision diagram is too large")


def _walks(gates: Mapping[int, Gate], group: list[int]) -> Iterator[list[int]]:
    """Inputs as depth-first walks meet them: as written, small gates first, and large first."""
    yield _walk(gates, group, {})
    sizes: dict[int, int] = {}
    for key, gate in gates.items():
        sizes[key] = sum(sizes.get(each, 1) for each in gate.inputs)
    yield _walk(gates, group, sizes)
    yield _walk(gates, group, {key: -size for key, size in sizes.items()})


def _walk(gates: Mapping[int, Gate], group: list[int], rank: Mapping[int, int]) -> list[int]:
    """The gates and subsystems under `group`, depth first, with inputs of low `rank` first."""

    def stacked(inputs: Sequence[int]) -> Sequence[int]:
        if rank:
            inputs = sorted(inputs, key=lambda each: rank.get(each, 0))
        return inputs[::-1]

    met: dict[int, None] = {}
    stack = list(stacked(group))
    while stack:
        each = stack.pop()
        if each not in met:
            met[each] = None
            if each in gates:
                stack += stacked(gates[each].inputs)
    return list(met)


def _cut(levels: LevelledDiagram) -> Iterator[Block]:
    """Split at each level whose one node lies on every way to WORKS."""
    rows, start, may_have_worked = levels.rows, 0, False
    for end, row in enumerate(rows, 1):
        may_have_worked = may_have_worked or any(WORKS in node for node in row[ROOT:])
        if end == len(rows) or (not may_have_worked and len(rows[end]) == ROOT + 1):
            tables = [np.array(each, np.int64).T.copy() for each in rows[start:end]]
            tables[-1][tables[-1] != FAILS] = WORKS
            high, low = zip(*tables, strict=True)
            yield Block(tuple(levels.order[start:end]), high, low)
            start = end
