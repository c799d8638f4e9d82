"""Lower bounds on the failure of each module, and from them how much each part of it may fail.

The limits are weighed into one budget, counted in *cells*. A design's *size* is its weighed use
above the least. For each module, going up the tree, `table[b]` is a chance of failure that none of
its designs of size under b + 1 is below:

- in series, from the linear relaxation in size and loss. It loses one cell to rounding, however
  long the series is;
- in parallel, the least product over all splits of the cells;
- for any other diagram, from the table of kernels.py.

Going down the tree, a table of *permitted failure* says the most that a design of each size may
fail and still be part of a system that is good enough. Sizes are rounded down and permitted
failures up, so both kinds of table only relax.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.evaluation.logspace import TINY_MARGIN
from instances.model.decimals import Floats
from solvers.common.diagrams import ROOT, Block
from solvers.common.stopping import SolveLimits
from solvers.dp.general.search import MOST_LOSS
from solvers.dp.network import module_kernels
from solvers.dp.network.chain import diagram_arrays
from solvers.dp.network.fronts import DesignFront
from solvers.dp.network.kernels import IMPOSSIBLE
from solvers.dp.network.modules import Module
from solvers.dp.network.walk import PAD, filled_table

TreeNode = Module[DesignFront] | DesignFront

_CELL_MARGIN = 2.0**-20  # of a cell: far more than the rounding of a sum of sizes


class Staircase(NamedTuple):
    """Points in order of size, whose failures fall. Every design is matched or beaten by one."""

    sizes: Floats
    fails: Floats


class Hull(NamedTuple):
    """The lower convex hull of a staircase, in size and loss, as segments from its first point."""

    first_size: float
    last_loss: float
    lengths: Floats
    drops: Floats


class Remainder(NamedTuple):
    """Tables of a module's failure by the cells for all but one part, if that works or fails."""

    if_works: Floats
    if_fails: Floats


class ModuleBounds:
    """The tables for one choice of weights. Each is worked out once, when it is first needed.

    Attributes:
        weights: The cells that one unit of each resource takes.
        cells: The last cell of every table.
        error: A bound on the relative error of any chance of failure.
    """

    def __init__(
        self, weights: Floats, cells: int, error: float, solve_limits: SolveLimits
    ) -> None:
        self.weights, self.cells, self.error = weights, cells, error
        self.solve_limits = solve_limits
        self._tables: dict[TreeNode, Floats] = {}
        self._hulls: dict[TreeNode, Hull | None] = {}
        self._remainders: dict[tuple[Module[DesignFront], range], Remainder] = {}

    def sizes(self, front: DesignFront) -> Floats:
        return front.extra_uses @ (self.weights / PAD)

    def relaxed(self, permitted: Floats) -> Floats:
        """A table of permitted failure, raised by more than any error of the floats."""
        return np.where(permitted < 0, permitted, permitted * (1 + 4 * self.error) + TINY_MARGIN)

    def table(self, node: TreeNode) -> Floats:
        if node not in self._tables:
            self.solve_limits.check()
            if isinstance(node, DesignFront):
                self._tables[node] = self.front_table(node)
            elif len(node.children) == 1:
                self._tables[node] = self.table(node.children[0])
            elif node.kind == "series":
                self._tables[node] = self._series_table(node.children)
            elif node.kind == "parallel":
                self._tables[node] = self._parallel_table(node.children)
            else:
                stairs = [self._staircase(child) for child in node.children]
                self._tables[node] = self._diagram_table(node.diagram, stairs)
        return self._tables[node]

    def front_table(self, front: DesignFront) -> Floats:
        sizes, fails = self._staircase(front)
        return np.append(IMPOSSIBLE, fails)[np.searchsorted(sizes, np.arange(1, self.cells + 2))]

    def permitted(self, module: Module[DesignFront], permitted: Floats, part: range) -> Floats:
        """How much these children together may fail, given how much their module may.

        Only in a series or in parallel may the part be more than one child.
        """
        if len(part) == len(module.children):
            return permitted
        permitted = self.relaxed(permitted)
        # Of totals that permit the same, the largest leaves the most for the rest of the module.
        last_of_step = permitted > np.append(permitted[1:], module_kernels.NOTHING_PERMITTED)
        totals = np.flatnonzero(last_of_step & (self.table(module) <= permitted))
        if (module, part) not in self._remainders:
            self.solve_limits.check(16 * self.cells * len(self._remainders))
            self._remainders[module, part] = self._remainder(module, part)
        remainder = self._remainders[module, part]
        return module_kernels.permitted_for_part(totals, permitted[totals], *remainder)

    def _remainder(self, module: Module[DesignFront], part: range) -> Remainder:
        others = [*module.children[: part.start], *module.children[part.stop :]]
        if module.kind == "series":
            rest = self._series_table(others)
            return Remainder(rest, np.maximum(rest, 1.0))
        if module.kind == "parallel":
            rest = self._parallel_table(others)
            return Remainder(np.where(rest == IMPOSSIBLE, IMPOSSIBLE, 0.0), rest)
        stairs, tables = [self._staircase(child) for child in others], []
        for chance in (0.0, 1.0):
            fixed = Staircase(np.zeros(1), np.array([chance]))
            with_fixed = [*stairs[: part.start], fixed, *stairs[part.start :]]
            tables.append(self._diagram_table(module.diagram, with_fixed))
        return Remainder(*tables)

    def _staircase(self, node: TreeNode) -> Staircase:
        if isinstance(node, DesignFront):
            sizes = self.sizes(node)
            order = np.argsort(sizes)
            sizes, fails = sizes[order], node.fails[order]
        else:
            sizes, fails = np.arange(self.cells + 1.0), self.table(node)
        better = fails < np.minimum.accumulate(np.append(IMPOSSIBLE, fails[:-1]))
        return Staircase(sizes[better], fails[better])

    def _hull(self, node: TreeNode) -> Hull | None:
        """None if no design of the node fits the budget."""
        if node not in self._hulls:
            sizes, fails = self._staircase(node)
            self._hulls[node] = None
            if len(sizes):
                with np.errstate(divide="ignore"):
                    losses = np.minimum(-np.log1p(-np.minimum(fails, 1)), MOST_LOSS)
                corners = module_kernels.lower_hull(sizes, losses)
                sizes, losses = sizes[corners], losses[corners]
                self._hulls[node] = Hull(sizes[0], losses[-1], np.diff(sizes), -np.diff(losses))
        return self._hulls[node]

    def _series_table(self, children: Sequence[TreeNode]) -> Floats:
        """The linear relaxation: take the children's segments in order of loss saved per cell."""
        hulls = [hull for child in children if (hull := self._hull(child))]
        if len(hulls) < len(children):
            return np.full(self.cells + 1, IMPOSSIBLE)
        lengths = np.concatenate([hull.lengths for hull in hulls])
        drops = np.concatenate([hull.drops for hull in hulls])
        order = np.argsort(-drops / np.maximum(lengths, TINY_MARGIN))
        sizes = np.cumsum(np.append(sum(hull.first_size for hull in hulls), lengths[order]))
        # Summed from the reliable end, so that small losses keep their digits.
        losses = np.cumsum(np.append(sum(hull.last_loss for hull in hulls), drops[order[::-1]]))
        budgets = np.arange(1, self.cells + 2) + _CELL_MARGIN
        fails = -np.expm1(-np.maximum(np.interp(budgets, sizes, losses[::-1]), 0))
        return np.minimum.accumulate(np.where(budgets < sizes[0], IMPOSSIBLE, fails))

    def _parallel_table(self, children: Sequence[TreeNode]) -> Floats:
        table = self.table(children[0])
        for child in children[1:]:
            self.solve_limits.check()
            table = module_kernels.in_parallel(self.table(child), table)
        return table

    def _diagram_table(self, diagram: Block, stairs: Sequence[Staircase]) -> Floats:
        if not all(len(each.sizes) for each in stairs):
            return np.full(self.cells + 1, IMPOSSIBLE)
        # The kernel takes the most reliable first. 1 − q may lose digits only where q is near 1,
        # and then the term in q is all but the whole of the failure.
        fails = [np.minimum(each.fails[::-1], 1) for each in stairs]
        arrays = diagram_arrays(diagram, [1 - each for each in fails], fails)
        sizes = np.concatenate([each.sizes[::-1] for each in stairs])
        whole_sizes = np.minimum(sizes, self.cells + 1).astype(np.int64)
        table = filled_table(arrays, whole_sizes, self.cells, self.solve_limits)[ROOT]
        # Where some child has no design, the kernel's sums blend IMPOSSIBLE with true chances.
        least_cells = whole_sizes[arrays.first_mix[1:] - 1].sum()
        return np.where(np.arange(self.cells + 1) < least_cells, IMPOSSIBLE, table)
