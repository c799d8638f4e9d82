"""What the two searches of a network share."""

import numpy as np

from instances import Instance
from instances.evaluation.logspace import tolerance
from solvers.diagrams import Layout
from solvers.dp import general
from solvers.dp.dominance import undominated
from solvers.dp.mixes import Mixes, subsystem_mixes
from solvers.stopping import Allowance


class NetworkSearch(general.Search):
    def __init__(self, instance: Instance, layout: Layout, allowance: Allowance) -> None:
        super().__init__(instance, allowance)
        self.layout = layout

    def _fronts(self, negligible: float) -> tuple[list[Mixes], list[int]]:
        """Each subsystem's undominated mixes, the most reliable first, and the uses that matter.

        Mixes that never work are among them, since a network may do without a subsystem.
        """
        instance, resources = self.instance, self.resources
        fronts = [
            subsystem_mixes(instance, i, resources, negligible, self.allowance)
            for i in range(instance.n)
        ]
        most = sum(each.uses.max(axis=0, initial=0) for each in fronts)
        matters = most > resources.limits
        matters[0] |= not self.maximising
        columns, error = np.flatnonzero(matters).tolist(), tolerance(instance)
        for i, mixes in enumerate(fronts):
            fails = mixes.chances[:, :-1].sum(axis=1)
            amounts = list(mixes.uses.T[columns]) or [np.zeros(len(fails), np.int64)]
            kept = undominated(amounts, fails, error, mixes.failure)
            fronts[i] = mixes[kept[np.argsort(fails[kept], kind="stable")]]
        return fronts, columns or [0]
