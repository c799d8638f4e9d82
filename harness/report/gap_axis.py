"""The axis of every plot of gaps: logarithmic, with a place for zero."""

import math

import numpy as np
from matplotlib.axis import Axis
from numpy.typing import ArrayLike

_MOST_TICKS = 6  # powers of ten whose labels fit side by side
_HEADROOM = 1.3  # the end of the axis, over the largest gap
_LEAST_POWER = -12  # A smaller percentage is a float's rounding, and is drawn next to zero.


def gap_axis(axis: Axis, percentages: ArrayLike) -> tuple[float, float]:
    """Scale an axis for these gaps, in per cent, and return its two ends.

    The scale is logarithmic from the power of ten below the least gap that is not zero. Zero
    stands one tick before that, so that an optimal design is told from a nearly optimal one.
    """
    gaps = np.asarray(percentages, dtype=float)
    gaps = gaps[np.isfinite(gaps)]
    sizes = np.abs(gaps[gaps != 0]) if gaps.any() else np.ones(1)
    first = max(_LEAST_POWER, math.floor(math.log10(sizes.min())))
    end = max(_HEADROOM * sizes.max(), 10.0 ** (first + 1))
    last = math.floor(math.log10(end))
    step = math.ceil((last - first + 1) / _MOST_TICKS)
    ticks = [0.0, *(10.0**power for power in range(first, last + 1, step))]
    start = _HEADROOM * gaps.min(initial=0)
    ticks = [-tick for tick in reversed(ticks) if 0 < tick <= -start] + ticks
    set_scale = getattr(axis.axes, f"set_{axis.axis_name}scale")  # type: ignore[attr-defined]
    set_scale("symlog", linthresh=10.0**first, linscale=step * min(1, (last - first + 1) / 4))
    axis.set_ticks(ticks, [_tick_label(tick) for tick in ticks])
    axis.set_ticks([], minor=True)
    getattr(axis.axes, f"set_{axis.axis_name}lim")(start, end)  # type: ignore[attr-defined]
    return start, end


def _tick_label(tick: float) -> str:
    return f"{tick:,g}" if abs(tick) < 1e5 else f"{tick:.0e}"
