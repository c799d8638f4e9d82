"""One step of the ellipsoid method, by which `dp` maximises a Lagrangian bound over its prices.

The bound is concave in the prices. So the best prices lie on the side of the centre that a
subgradient points to, and the other half of the ellipsoid can be cut off.
"""

import math

from instances.model.decimals import Floats
from solvers.kernels.marks import leaf


@leaf
def cut(centre: Floats, shape: Floats, slope: Floats, step: Floats, radius: float) -> float:
    """Replace an ellipsoid, in place, by the smallest around the half that `slope` points to.

    The ellipsoid is {x : (x − centre)ᵀ shape⁻¹ (x − centre) ≤ radius²}. `shape` is (prices,
    prices), and the other arrays are (prices,); `step` is scratch space.

    Returns √(slopeᵀ shape slope). Times the radius, that is the most by which the bound can rise
    within the old ellipsoid. If it is 0, there was nothing to cut and the ellipsoid is unchanged.
    """
    size, squared = len(centre), 0.0
    for a in range(size):
        step[a] = 0.0
        for b in range(size):
            step[a] += shape[a, b] * slope[b]
        squared += step[a] * slope[a]
    if not squared > 0:
        return 0.0
    rise = math.sqrt(squared)
    for a in range(size):
        centre[a] += radius * step[a] / rise / (size + 1)
        for b in range(size):
            if size == 1:  # An interval is simply halved.
                shape[a, b] /= 4
            else:
                shape[a, b] -= 2 / (size + 1) * step[a] * step[b] / squared
                shape[a, b] *= size * size / (size * size - 1.0)
    return rise
