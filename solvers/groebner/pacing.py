"""How the kernels keep to a deadline: they count their work, and look at the clock now and then."""

from typing import Any

import numpy as np

from instances.model.decimals import Floats
from solvers.kernels.clock import clock
from solvers.kernels.marks import helper, leaf

_DEADLINE, _STRIDE, _LEFT = range(3)
COMPILED_STRIDE, EXACT_STRIDE = 100_000, 100
"""Steps of arithmetic between two looks at the clock. Exact steps are far slower than compiled."""
_SORT_BATCH = 64  # items merged between two calls of the timer, which would slow every step


@helper
def new_timer(deadline: float, stride: int = COMPILED_STRIDE) -> Floats:
    """An array of the deadline, the stride, and the work left before the next look at the clock."""
    timer = np.empty(3)
    timer[_DEADLINE], timer[_STRIDE], timer[_LEFT] = deadline, stride, stride
    return timer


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
    """A natural merge sort, since numba's takes seconds to compile and never looks at the clock.

    The items are of no use if the time runs out.
    """
    if out_of_time(timer, len(items)):
        return
    source, target = items, items[:]
    passes, runs = 0, 2
    while runs > 1:
        start = runs = 0
        while start < len(source):
            middle = _end_of_run(source, start)
            a, b, end = start, middle, _end_of_run(source, middle)
            for place in range(start, end):
                if place % _SORT_BATCH == _SORT_BATCH - 1 and out_of_time(timer, _SORT_BATCH):
                    return
                if b == end or (a < middle and source[a] <= source[b]):
                    target[place], a = source[a], a + 1
                else:
                    target[place], b = source[b], b + 1
            start, runs = end, runs + 1
        source, target, passes = target, source, passes + 1
    if passes % 2:  # The last pass wrote to the copy.
        for place in range(len(items)):
            items[place] = source[place]


@helper
def _end_of_run(items: list[Any], start: int) -> int:
    end = min(start + 1, len(items))
    while end < len(items) and items[end - 1] <= items[end]:
        end += 1
    return end
