"""How the kernels keep to a deadline: they count their work, and look at the clock now and then."""

from typing import Any

import numpy as np

from instances.model.decimals import Floats
from solvers.compiling import clock, helper, leaf

_DEADLINE, _STRIDE, _LEFT = range(3)
COMPILED_STRIDE, EXACT_STRIDE = 100_000, 100
"""Steps of arithmetic between two looks at the clock."""
_RUN = 2**15  # items that are sorted with no look


def new_timer(deadline: float, stride: int = COMPILED_STRIDE) -> Floats:
    return np.array([deadline, stride, stride], np.float64)


@leaf
def out_of_time(timer: Floats, work: float) -> bool:
    """Count some work, and tell whether to stop. Once true it stays so, even for no work."""
    timer[_LEFT] -= work
    if timer[_LEFT] >= 0:
        return False
    if clock() > timer[_DEADLINE]:
        return True
    timer[_LEFT] = timer[_STRIDE]
    return False


@helper
def sort_in_time(items: list[Any], timer: Floats) -> None:
    """Sort, by merging short runs. The items are of no use if the time runs out."""
    if len(items) <= _RUN:
        items.sort()
        return
    for start in range(0, len(items), _RUN):
        if out_of_time(timer, 8 * _RUN):
            return
        run = items[start : start + _RUN]
        run.sort()
        for offset in range(len(run)):
            items[start + offset] = run[offset]
    width = _RUN
    while width < len(items):
        for start in range(0, len(items) - width, 2 * width):
            left, taken = items[start : start + width], 0
            right, end = start + width, min(start + 2 * width, len(items))
            while taken < width:
                if out_of_time(timer, 1):
                    return
                if right < end and items[right] < left[taken]:
                    items[right - width + taken] = items[right]
                    right += 1
                else:
                    items[right - width + taken] = left[taken]
                    taken += 1
        width *= 2
