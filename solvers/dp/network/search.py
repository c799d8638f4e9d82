"""Which search a network gets."""

from collections.abc import Callable

import numpy as np

from instances import Instance
from instances.model.assembly import assemble, redraft
from instances.model.decimals import ONE, Column
from solvers.common import diagrams
from solvers.common.diagrams import Layout
from solvers.common.stopping import SolveLimits, Stopped, cut_short, trivial_bound
from solvers.dp.network.block_series import BlockSeriesSearch
from solvers.dp.network.one_diagram import OneDiagramSearch
from solvers.protocol import Result

FEW = 4
"""Subsystems beside the largest block. Each multiplies the search, if all are one diagram."""


def solve(
    instance: Instance, solve_limits: SolveLimits, series: Callable[[Instance], Result]
) -> Result:
    try:
        with solve_limits.enforced():
            layout = diagrams.of(instance)
            if layout.irrelevant or not layout.blocks:
                instance, layout = _simplified(instance, layout)
    except Stopped as stop:
        return cut_short(instance, stop, None, trivial_bound(instance), 0)
    if not layout.blocks:
        return series(instance)
    beside = instance.n - max(len(block.order) for block in layout.blocks)
    method = OneDiagramSearch if beside <= FEW else BlockSeriesSearch
    return method(instance, layout, solve_limits).result()


def _simplified(instance: Instance, layout: Layout) -> tuple[Instance, Layout]:
    """A subsystem on which nothing depends might as well be in series, of parts that never fail."""
    idle = np.repeat(np.isin(range(instance.n), layout.irrelevant), np.diff(instance.offsets))
    draft, own = redraft(instance), instance.exact_reliability
    draft.reliability = Column.of(ONE if idle[j] else own[j] for j in range(len(idle)))
    if not layout.blocks:
        draft.structure = None
    return assemble(draft), Layout((*layout.series, *layout.irrelevant), (), layout.blocks)
