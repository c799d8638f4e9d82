"""All undominated designs in one merge: the general method, with no bound to prune by."""

import numpy as np

from instances import Instance
from instances.evaluation.logspace import TINY_MARGIN, loss_budget, tolerance
from instances.model.decimals import Ints
from solvers.dp.dominance import undominated
from solvers.dp.general import MOST_LOSS, fronts_within, negligible_chances
from solvers.dp.merging import Cutoffs, Designs
from solvers.dp.mixes import Resources
from solvers.stopping import Allowance


def undominated_designs(instance: Instance, allowance: Allowance) -> list[Ints]:
    """By rising cost. The first few may miss the target by a rounding error."""
    resources, error = Resources(instance, with_cost=True), tolerance(instance)
    budget = min(loss_budget(instance).possible + TINY_MARGIN, MOST_LOSS)
    for negligible in negligible_chances(1e-12):
        fronts = fronts_within(instance, resources, budget, negligible, allowance)
        if not all(len(each.loss) for each in fronts):
            return []
        unpriced = [np.zeros(len(each.loss)) for each in fronts]
        designs = Designs(fronts, unpriced, Cutoffs(resources.limits, budget), error, allowance)
        kept = undominated([designs.uses[:, 0]], designs.loss, error, designs.value)
        found = []
        for design in kept:
            allowance.check()
            found.append(designs.recover(design))
        if not any(rounded for _, rounded in found):
            break
    return [counts for counts, _ in found]
