"""Theorem 1: the Gröbner basis in closed form, and the test set that it gives.

The variables are x (counts), d (a subsystem's surplus units), t (room under each max) and b (money
left under the greedy design's cost). Within a subsystem, types stand in descending order of cost,
which this package calls the cost order.

Each element of the basis is a move that improves a point: remove a unit, or replace one by a later
type. Every point but the relaxed optimum has such a move. So the reversed moves reach every point
from that optimum, and never lower the cost.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from instances import Instance
from instances.model.decimals import Ints

NO_TYPE = -1
"""The lost type of a move that only adds a unit."""
_SAFE_IN_64_BITS = 2**31
"""Below this, the product of two entries fits a 64-bit integer."""


def cost_order(instance: Instance) -> Ints:
    """The flat components, by subsystem and then by descending cost. Ties keep the file's order."""
    owner = np.repeat(np.arange(instance.n), np.diff(instance.offsets))
    return np.lexsort((-instance.amounts["cost"].units, owner))


def reversed_test_set(offsets: Ints) -> tuple[Ints, Ints]:
    """Each move's gained and lost type, as positions in cost order.

    A move adds a unit (it loses `NO_TYPE`), or replaces one by a type that comes earlier.
    """
    types = np.arange(offsets[-1])
    moves = np.repeat(offsets[1:], np.diff(offsets)) - types  # one addition, and each later type
    gained = np.repeat(types, moves)
    step = np.arange(len(gained)) - np.repeat(np.cumsum(moves) - moves, moves)
    return gained, np.where(step == 0, NO_TYPE, gained + step)


def size(instance: Instance) -> int:
    """The number of elements in the basis."""
    types = np.diff(instance.offsets)
    return int((types * (types + 1) // 2).sum())


@dataclass(frozen=True)
class Binomial:
    """One element, leading term first. A term maps variable names to exponents."""

    lead: dict[str, int]
    trail: dict[str, int]
    subsystem: int
    gained: int
    """The flat component that the walk-back gains by this element."""
    lost: int | None
    """The flat component that the walk-back gives up, if any."""
    price: int
    """The move's cost, in whole units."""

    def __str__(self) -> str:
        return f"{_monomial(self.lead)} - {_monomial(self.trail)}"


def _monomial(term: dict[str, int]) -> str:
    return "*".join(name if power == 1 else f"{name}^{power}" for name, power in term.items())


def binomials(instance: Instance) -> Iterator[Binomial]:
    """x_ik d_i − t_ik b^c_ik for each type, and x_iq t_ip − x_ip t_iq b^(c_iq − c_ip) for q < p."""
    order = cost_order(instance).tolist()
    cost = instance.amounts["cost"].units[order].tolist()
    labels = _labels(instance)
    owner = np.repeat(np.arange(instance.n), np.diff(instance.offsets)).tolist()
    gained, lost = reversed_test_set(instance.offsets)
    for q, p in zip(gained.tolist(), lost.tolist(), strict=True):
        if p == NO_TYPE:
            lead, trail = [f"x{labels[q]}", f"d{owner[q] + 1}"], [f"t{labels[q]}"]
        else:
            lead, trail = [f"x{labels[q]}", f"t{labels[p]}"], [f"x{labels[p]}", f"t{labels[q]}"]
        price = cost[q] - (0 if p == NO_TYPE else cost[p])
        yield Binomial(
            dict.fromkeys(lead, 1),
            dict.fromkeys(trail, 1) | ({"b": price} if price else {}),
            owner[q],
            order[q],
            None if p == NO_TYPE else order[p],
            price,
        )


def variables(instance: Instance) -> list[str]:
    """The columns of the constraint matrix."""
    labels = _labels(instance)
    surplus = [f"d{i + 1}" for i in range(instance.n)]
    return [*(f"x{label}" for label in labels), *surplus, *(f"t{label}" for label in labels), "b"]


def _labels(instance: Instance) -> list[str]:
    """The subscript "i_j" of each type in cost order, counted from 1 as in the paper."""
    spans = enumerate(instance.spans(), 1)
    return [f"{i}_{j + 1}" for i, (start, end) in spans for j in range(end - start)]


def matrices(instance: Instance) -> dict[str, list[list[int]]]:
    """The constraints [[D, −I, 0, 0], [I, 0, I, 0], [c, 0, 0, 1]], and the term order.

    They are keyed by 4ti2's file endings. The order is by cost, then lexicographic on x.
    """
    n, m, width = instance.n, len(instance.lower), len(variables(instance))
    cost = instance.amounts["cost"].units[cost_order(instance)].tolist()

    def row(entries: dict[int, int]) -> list[int]:
        return [entries.get(column, 0) for column in range(width)]

    spans = enumerate(instance.spans())
    constraints = [row(dict.fromkeys(range(*span), 1) | {m + i: -1}) for i, span in spans]
    constraints += [row({j: 1, m + n + j: 1}) for j in range(m)]
    constraints.append(row(dict(enumerate(cost)) | {2 * m + n: 1}))
    return {
        "mat": constraints,
        "cost": [row(dict(enumerate(cost))), *(row({j: 1}) for j in range(m))],
    }


def needs_arbitrary_precision(instance: Instance) -> bool:
    """Whether 4ti2's 64-bit integers may overflow, which it does not always notice."""
    return int(instance.amounts["cost"].units.max()) >= _SAFE_IN_64_BITS


def in_4ti2_format(matrix: list[list[int]]) -> str:
    lines = [[len(matrix), len(matrix[0])], *matrix]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
