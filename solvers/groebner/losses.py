"""A subsystem's loss, w = −log R, in floats. `instances.evaluation.logspace` bounds the error.

Each formula starts from the smaller of R and 1 − R, since that one keeps its digits.
"""

import math
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.evaluation.logspace import TINY
from instances.model.decimals import Floats, Ints
from instances.model.size_limits import REQUIRED
from solvers.groebner.pacing import new_timer, out_of_time
from solvers.kernels.marks import leaf

_EVEN_ODDS = 0.7  # about ln 2, the strength at which a mix works half the time


class LossInputs(NamedTuple):
    """What `subsystem_loss` reads. Types may be in any order within their subsystem.

    Subsystem i has the types from `offsets[i]` up to `offsets[i + 1]`, and needs `required[i]`
    working units. `works`, `fails` and `strength` have an entry for each type.
    """

    offsets: Ints
    required: Ints
    works: Floats
    fails: Floats
    strength: Floats  # −log(1 − r)
    scratch: Floats  # for `_voting_loss`
    timer: Floats  # see `pacing`


def parts_of(instance: Instance, order: Ints, deadline: float = math.inf) -> LossInputs:
    works, fails = instance.reliability[order], instance.unreliability[order]
    with np.errstate(divide="ignore"):
        strength = np.where(works < 0.5, -np.log1p(-works), -np.log(fails))
    scratch, timer = np.empty(REQUIRED), new_timer(deadline)
    return LossInputs(instance.offsets, instance.required, works, fails, strength, scratch, timer)


@leaf
def subsystem_loss(parts: LossInputs, counts: Ints, i: int) -> float:
    """Subsystem i's loss: zero only if its mix cannot fail, and infinite if it cannot work.

    Once `parts.timer` has run out, the result may be infinite for any mix.
    """
    if parts.required[i] > 1:
        return _voting_loss(parts, counts, i)
    total = 0.0
    for j in range(parts.offsets[i], parts.offsets[i + 1]):
        if counts[j]:
            total += counts[j] * parts.strength[j]
    if total == math.inf:
        return 0.0
    if total < _EVEN_ODDS:
        return -math.log(-math.expm1(-total)) if total else math.inf
    return max(-math.log1p(-math.exp(-total)), TINY)


@leaf
def _voting_loss(parts: LossInputs, counts: Ints, i: int) -> float:
    """k-out-of-n: add one unit at a time to the chances that exactly 0, 1, … k − 1 work."""
    required, perfect = parts.required[i], 0
    exactly = parts.scratch
    for t in range(required):
        exactly[t] = 0.0
    exactly[0], enough = 1.0, 0.0
    for j in range(parts.offsets[i], parts.offsets[i + 1]):
        perfect += counts[j] if parts.fails[j] == 0 else 0
        for _ in range(counts[j] if parts.works[j] else 0):
            if out_of_time(parts.timer, required):
                return math.inf
            enough += exactly[required - 1] * parts.works[j]
            for t in range(required - 1, 0, -1):
                exactly[t] = exactly[t] * parts.fails[j] + exactly[t - 1] * parts.works[j]
            exactly[0] *= parts.fails[j]
            if _sum(exactly, required) < TINY:
                break
    if perfect >= required:
        return 0.0
    if enough < 0.5:
        return -math.log(enough) if enough else math.inf
    return max(-math.log1p(-_sum(exactly, required)), TINY)


@leaf
def _sum(chances: Floats, count: int) -> float:
    total = 0.0
    for t in range(count):
        total += chances[t]
    return total
