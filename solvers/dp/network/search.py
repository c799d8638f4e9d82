"""Which search a network gets."""

from collections.abc import Callable

import numpy as np

from instances import Instance
from instances.model.assembly import assemble
from solvers.common import diagrams
from solvers.common.diagrams import Layout
from solvers.common.stopping import SolveLimits, Stopped, cut_short, trivial_bound
from solvers.dp.network import modules
from solvers.dp.network.block_series import BlockSeriesSearch
from solvers.dp.network.chain import SMALL_DIAGRAM, in_series
from solvers.dp.network.first_design import no_worse_than
from solvers.dp.network.modules import Module
from solvers.dp.network.one_diagram import OneDiagramSearch
from solvers.dp.tables import made_perfect
from solvers.protocol import Result

FEW = 4
"""Subsystems beside the largest block. Each multiplies the search, if all are one diagram."""
_SHORT_SERIES = 24
"""Subsystems in all. Among so few, prices bound too weakly for even small blocks to be listed."""


def solve(
    instance: Instance, solve_limits: SolveLimits, series: Callable[[Instance], Result]
) -> Result:
    try:
        with solve_limits.enforced():
            layout = diagrams.of(instance)
            if layout.irrelevant or not layout.blocks:
                instance, layout = _simplified(instance, layout)
            root = module_tree(layout)
    except Stopped as stop:
        return cut_short(instance, stop, None, trivial_bound(instance), 0)
    if not layout.blocks:
        return series(instance)
    largest = max(len(block.order) for block in layout.blocks)
    search: BlockSeriesSearch | OneDiagramSearch
    if root is None and instance.n - largest > FEW:
        search = BlockSeriesSearch(instance, layout, solve_limits)
    else:
        search = OneDiagramSearch(instance, layout, root, solve_limits)
    result = search.result()
    return no_worse_than(search.first, instance, result)


def module_tree(layout: Layout) -> Module[int] | None:
    """The system as a diagram of modules. None if it has none, or if it needs no splitting.

    The largest top diagram of any block keeps its levels. All else is one more level, in series.
    """
    sizes = [len(block.order) for block in layout.blocks]
    n = len(layout.series) + sum(sizes)
    if (
        max(sizes, default=0) <= SMALL_DIAGRAM
        and not max(sizes, default=n) + FEW < n <= _SHORT_SERIES
    ):
        return None
    trees = [modules.tree(block) for block in layout.blocks]
    tops = [each for each in trees if each.kind == "diagram"]
    if sum(len(each.children) for each in tops) == sum(len(each.order) for each in layout.blocks):
        return None
    top = max(tops, key=lambda each: len(each.children), default=None)
    rest: list[Module[int] | int] = [*layout.series, *(each for each in trees if each is not top)]
    if top is None:
        return Module("diagram", (modules.joined("series", rest),), in_series([0], []))
    if not rest:
        return top
    return Module(
        "diagram", (modules.joined("series", rest), *top.children), in_series([0], [top.diagram])
    )


def _simplified(instance: Instance, layout: Layout) -> tuple[Instance, Layout]:
    """A subsystem on which nothing depends might as well be in series, of parts that never fail."""
    idle = np.repeat(np.isin(range(instance.n), layout.irrelevant), np.diff(instance.offsets))
    draft = made_perfect(instance, idle)
    if not layout.blocks:
        draft.structure = None
    return assemble(draft), Layout((*layout.series, *layout.irrelevant), (), layout.blocks)
