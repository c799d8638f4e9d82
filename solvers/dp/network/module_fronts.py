"""The undominated designs of each module, by dynamic programming up the tree.

The rest of the system sees only a module's uses and its chance of failure, and gains from less of
either. So a dominated design of a module can always be replaced, and a module's front is made of
its children's fronts. A design is also dropped if it fails more often than is permitted at its size
(see module_bounds.py), or if it alone uses up more than the slack of some limit.
"""

from collections.abc import Sequence

import numpy as np

from instances.model.decimals import Floats, Ints
from solvers.common.stopping import SolveLimits
from solvers.dp.network import fronts, module_kernels
from solvers.dp.network.chain import Chain
from solvers.dp.network.fronts import DesignFront
from solvers.dp.network.module_bounds import ModuleBounds, TreeNode
from solvers.dp.network.modules import Module, ModuleKind, joined
from solvers.dp.network.walk import DiagramWalk

_FEW_PAIRS = 3_000  # So few are merged sooner than they are bounded, and once for all passes.
_PAIRS_A_BATCH = 30_000  # between two filters for dominance
_TRIES_A_LOOK = 20_000_000  # pairs tried between looks at the clock
_CELLS_A_LEVEL = 64  # of the table that guides the listing of a diagram's designs
_ROW_BYTES = 100  # of a design in a front, with its share of the temporary arrays


def merged_where_small(
    node: Module[int] | int, of_subsystem: Sequence[DesignFront], columns: list[int], error: float
) -> TreeNode:
    """The tree with fronts for its subsystems, and with small fronts merged without any bound."""
    if isinstance(node, int):
        return of_subsystem[node]
    children = [merged_where_small(each, of_subsystem, columns, error) for each in node.children]
    if node.kind == "diagram":
        return Module(node.kind, tuple(children), node.diagram)
    small = sorted((each for each in children if isinstance(each, DesignFront)), key=len)
    while len(small) > 1 and len(small[0]) * len(small[1]) <= _FEW_PAIRS:
        first, second, *rest = small
        every_pair = np.indices((len(first), len(second))).reshape(2, -1).T
        both = fronts.paired(node.kind, first, second, every_pair).undominated(columns, error)
        small = sorted([both, *rest], key=len)
    children = [*(each for each in children if isinstance(each, Module)), *small]
    return children[0] if len(children) == 1 else joined(node.kind, children)


class FrontBuilder:
    """Builds fronts under one set of limits.

    A design must be permitted under each of the `bounds`, which weigh the limits differently. So
    every argument `permitted` is a list, with a table for each. The first guides the kernels.

    Attributes:
        slack: How much of each resource a design may use above the least.
        columns: The resources that matter.
        states: The designs kept so far, over all merges.
    """

    def __init__(
        self,
        bounds: Sequence[ModuleBounds],
        slack: Floats,
        columns: list[int],
        solve_limits: SolveLimits,
    ) -> None:
        self.bounds, self.slack, self.columns = bounds, slack, columns
        self.solve_limits, self.error = solve_limits, bounds[0].error
        self.states = 0

    def of_children(
        self, module: Module[DesignFront], permitted: list[Floats]
    ) -> list[DesignFront] | None:
        """Each child's front, the most reliable design first. None if one has no design."""
        found = []
        for place, child in enumerate(module.children):
            front = self.front(child, self._permitted(module, permitted, range(place, place + 1)))
            if front is None:
                return None
            found.append(front.take(np.argsort(front.fails, kind="stable")))
        return found

    def front(self, node: TreeNode, permitted: list[Floats]) -> DesignFront | None:
        """The undominated designs that are permitted, and a few more. None if there are none."""
        self.solve_limits.check(_ROW_BYTES * self.states)
        if isinstance(node, DesignFront):
            return self._filtered(node, permitted)
        for bounds, own in zip(self.bounds, permitted, strict=True):
            if not (bounds.table(node) <= bounds.relaxed(own)).any():
                return None
        if node.kind == "diagram":
            return self._listed(node, permitted)
        return self._merged(node, permitted)

    def _permitted(
        self, module: Module[DesignFront], permitted: list[Floats], part: range
    ) -> list[Floats]:
        both = zip(self.bounds, permitted, strict=True)
        return [bounds.permitted(module, own, part) for bounds, own in both]

    def _filtered(self, front: DesignFront, permitted: list[Floats]) -> DesignFront | None:
        kept = np.asarray((front.extra_uses <= self.slack).all(axis=1))
        for bounds, own in zip(self.bounds, permitted, strict=True):
            most = np.append(bounds.relaxed(own), module_kernels.NOTHING_PERMITTED)
            kept &= front.fails <= most[np.minimum(bounds.sizes(front), len(own)).astype(np.int64)]
        return front.take(kept) if kept.any() else None

    def _merged(self, module: Module[DesignFront], permitted: list[Floats]) -> DesignFront | None:
        """A series or parallel module's front, a child at a time."""
        so_far = None
        for place, child in enumerate(module.children):
            if place and isinstance(child, DesignFront):
                own: DesignFront | None = child  # The merge tests its rows just as quickly.
            else:
                own = self.front(child, self._permitted(module, permitted, range(place, place + 1)))
            if own is not None and so_far is not None:
                together = self._permitted(module, permitted, range(place + 1))
                own = self._pairs(module.kind, so_far, own, together)
            if own is None:
                return None
            so_far = own
        return so_far

    def _pairs(
        self, kind: ModuleKind, first: DesignFront, second: DesignFront, permitted: list[Floats]
    ) -> DesignFront | None:
        """The undominated among the permitted pairs of rows."""
        bounds = self.bounds[0]
        second = second.take(np.argsort(bounds.sizes(second), kind="stable"))
        sides = [
            module_kernels.PairSide(
                np.stack([own.sizes(each) for own in self.bounds], axis=1), each.extra_uses
            )
            for each in (first, second)
        ]
        # A pair fails with the chance base + scale · (the second's chance of failure).
        base, scale = first.fails.copy(), first.works.copy()
        if kind == "parallel":
            base, scale = np.zeros(len(first)), base
        tables, front, row = bounds.relaxed(np.array(permitted)), None, 0
        batch: Ints = np.empty((_PAIRS_A_BATCH + len(second), 2), np.int64)
        while row < len(first):
            self.solve_limits.check(_ROW_BYTES * (self.states + len(front or ())))
            end = min(row + 1 + _TRIES_A_LOOK // len(second), len(first))
            row, count = module_kernels.permitted_pairs(
                sides[0], base, scale, sides[1], second.fails, self.slack, tables, row, end, batch
            )
            if count:
                picks = batch[:count] if front is None else np.vstack([front.picks, batch[:count]])
                front = fronts.paired(kind, first, second, picks).undominated(
                    self.columns, self.error
                )
                if row < len(first) and len(self.columns) == 1:
                    # A pair two cells larger than a kept one surely uses more, and must fail less.
                    to_beat = bounds.relaxed(bounds.front_table(front))
                    tables[0, 2:] = np.minimum(tables[0, 2:], to_beat[:-2])
        self.states += len(front or ())
        return front

    def _listed(self, module: Module[DesignFront], permitted: list[Floats]) -> DesignFront | None:
        """The front of a module that is neither series nor parallel, by a walk of its diagram."""
        if (children := self.of_children(module, permitted)) is None:
            return None
        chain = Chain(module.diagram, children, self.error)
        sizes = [self.bounds[0].sizes(each) for each in children]
        most = float(np.count_nonzero(permitted[0] >= 0))  # No permitted design is this large.
        if sum(each.min() for each in sizes) >= most:
            return None
        walk = DiagramWalk(
            chain, np.concatenate(sizes)[:, None], np.array([most]), np.ones(1),
            _CELLS_A_LEVEL * len(children), self.solve_limits,
        )  # fmt: skip
        # A design that leaves exactly u of the walk's cells unspent is larger than this:
        with np.errstate(divide="ignore"):
            least_sizes = most - np.arange(1, walk.table.shape[1] + 1) / walk.budget.weights[0]
        walk.permit(permitted[0][np.maximum(least_sizes - 1, 0).astype(np.int64)])
        leaves = []
        for leaf in walk.leaves():
            leaves.append(leaf)
            self.solve_limits.check(_ROW_BYTES * (self.states + 4 * len(leaves)))
        self.states += walk.steps
        if not leaves:
            return None
        designs, fails, works = map(np.array, zip(*leaves, strict=True))
        picks = designs - chain.tree.first_mix[:-1]
        listed = fronts.combined(module.diagram, children, picks, fails, works)
        found = self._filtered(listed, permitted)
        return found and found.undominated(self.columns, self.error)
