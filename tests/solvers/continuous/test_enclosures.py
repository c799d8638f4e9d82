"""The pieces of the bound, each against arithmetic of its own."""

import math
from decimal import Decimal, localcontext

import numpy as np
import pytest

import instances
from instances.evaluation.extremes import most_reliable
from solvers.common.diagrams import splitting
from solvers.continuous import choices, curves
from solvers.continuous.loss import loss, tangent
from tests.support import part, system

WIDE = {"min": 0.2, "max": 0.999999, "cost_exponent": 1.5}


def listing(required, most):
    subsystem = {"components": [part(WIDE, 1, most)], "required": required}
    instance = instances.from_dict(system(subsystem, target=0.5))
    return choices.listed(instance, [most], most_reliable(instance))


@pytest.mark.parametrize("required", [1, 2, 7, 100])
def test_the_logs_err_by_far_less_than_is_allowed_for(required):
    table, rng = listing(required, choices.MOST_UNITS), np.random.default_rng(required)
    table = table.take(rng.integers(len(table.low), size=25))
    grades = table.low + rng.random(25) ** 2 * (table.high - table.low)
    found = curves.logs(table, grades)
    with localcontext(prec=330):
        for x, grade, log_q, log_p in zip(table.units.tolist(), grades, *found[:2], strict=True):
            r = (-(-Decimal(grade)).exp()).exp()
            q = sum(math.comb(x, k) * r**k * (1 - r) ** (x - k) for k in range(required))
            if q > 1e-290:
                assert log_q == pytest.approx(float(q.ln()), rel=curves.ROUNDING / 3, abs=0)
                assert log_p == pytest.approx(float((1 - q).ln()), rel=curves.ROUNDING / 3, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_a_least_value_lies_just_below_a_fine_grid(seed):
    table, rng = listing(1 + seed % 3, 8), np.random.default_rng(seed)
    size = len(table.low)
    weights = curves.Weights(rng.random(size), rng.normal(size=size), 10 ** rng.uniform(-5, 0))
    grid = curves.value(table, weights, np.linspace(table.low, table.high, 4001)).min(axis=0)
    assert (curves.least(table, weights, 1e-10) <= grid).all()
    assert curves.least(table, weights, 1e-10) == pytest.approx(grid, abs=1e-4)
    assert (curves.least(table, weights, 10) <= grid).all()


@pytest.mark.parametrize(
    "structure",
    ["1 & 2 | 3 & 4 | 1 & 5 & 4 | 3 & 5 & 2", "1 & (2 | 3) & (4 | 5)", "3 of (1, 2, 4, 5)"],
)
def test_a_tangent_plane_touches_the_loss_and_never_rises_above_it(structure):
    instance = instances.from_dict(
        system(*[[part(0.9, 1, 1)]] * 5, target=0.5, structure=structure)
    )
    layout, q = splitting.of(instance), 10 ** np.random.default_rng(0).uniform(-5, -0.01, (2000, 5))
    log_q, log_p = np.log(q), np.log1p(-q)
    losses = loss(layout, log_q, log_p)
    for row in range(10):
        plane = tangent(layout, log_q[row], log_p[row])
        heights = plane.constant + log_q @ plane.fails + log_p @ plane.works
        assert (heights <= losses).all()
        assert heights[row] == pytest.approx(losses[row], rel=1e-10, abs=0)
