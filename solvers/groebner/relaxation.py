"""The optimum of the paper's relaxed problem (LRP), which has no reliability target.

Without the target the subsystems are independent, and each is cheapest with its `min` counts and
its cheapest types for the units still required. Both walks start at this point, the root.
"""

from typing import NamedTuple

import numpy as np

from instances import UNBOUNDED, Instance
from instances.model.assembly import NO_MAX
from instances.model.decimals import Ints
from solvers.groebner.basis import cost_order
from solvers.kernels.marks import kernel
from solvers.protocol import Result


class Relaxation(NamedTuple):
    """Arrays in cost order. `order` gives each position's flat component in the instance."""

    order: Ints
    lower: Ints
    upper: Ints
    max_units: Ints
    optimum: Ints

    def in_file_order(self, counts: Ints) -> Ints:
        design = np.empty_like(counts)
        design[self.order] = counts
        return design


def relax(instance: Instance) -> Relaxation | Result:
    """The relaxed optimum, or the answer where no walk can start."""
    if NO_MAX in instance.features and (instance.cost == 0).any():
        uncapped = np.repeat(instance.max_units == UNBOUNDED, np.diff(instance.offsets))
        if (uncapped & (instance.upper == UNBOUNDED) & (instance.cost == 0)).any():
            return Result("unsupported", message="cannot take a free component with no max")
    order = cost_order(instance)
    lower, upper = instance.lower[order], instance.upper[order]
    optimum = lower.copy()
    if not _fill(instance.offsets, instance.required, instance.max_units, upper, optimum):
        return Result("infeasible")
    return Relaxation(order, lower, upper, instance.max_units, optimum)


@kernel
def _fill(offsets: Ints, required: Ints, max_units: Ints, upper: Ints, counts: Ints) -> bool:
    """Add to `counts` each subsystem's required units, from its cheapest types that have room.

    `upper` and `counts` have an entry for each type, in cost order. Returns False if some
    subsystem's bounds leave it no mix.
    """
    for i in range(len(required)):
        units = 0
        for j in range(offsets[i], offsets[i + 1]):
            units += counts[j]
        for j in range(offsets[i + 1] - 1, offsets[i] - 1, -1):
            more = max(0, min(required[i] - units, upper[j] - counts[j]))
            counts[j] += more
            units += more
        if not required[i] <= units <= max_units[i]:
            return False
    return True
