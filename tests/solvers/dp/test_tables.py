"""The tables of standby subsystems, against the evaluator's exact values."""

import random
from decimal import Decimal

import numpy as np

import instances
from instances.model.decimals import EXACT
from solvers import Options
from solvers.common.stopping import SolveLimits
from solvers.dp import standby, tables
from solvers.dp.general import search as general
from solvers.dp.priced import search as priced
from tests import oracle
from tests.solvers.dp.priced.test_settling import assert_optimal
from tests.support import DATA, part, system


def in_standby(r, switch, required=1):
    own = {"components": [part(Decimal(r), 1)], "standby": True, "required": required}
    return instances.from_dict(system(own | {"switch": Decimal(switch)}, target=0.5))


def test_chances_are_within_their_error_bound():
    rng = random.Random(0)
    for _ in range(60):
        r = rng.choice(["0.000001", "0.3", "0.9", "0.999", "0." + "9" * 30])
        required = rng.choice([1, 2, 7])
        instance = in_standby(r, rng.choice(["1", "1", "0.999999", "0.5", "0"]), required)
        rows = standby.chances(instance, 0, 0, range(required, 300), 1e-200, 0, True)
        expected_failures = -required * float(Decimal(r).ln())
        for spares in {0, rng.randrange(len(rows)), len(rows) - 1}:
            exact = standby.exact_failure(instance, 0, 0, required + spares)
            smaller = min(exact, EXACT.subtract(1, exact))
            bound = (4 * expected_failures + 8 * spares + 60) * 2.0**-53  # from standby.py
            assert abs(Decimal(rows[spares].min()) / smaller - 1) < bound


def test_a_table_ends_only_where_spares_gain_nothing():
    for r in ("0.5", "0.9", "0.93", "0.999"):
        instance = in_standby(r, "0.99")
        (rows,) = tables.rows_by_type(instance, 0, np.ones((1, 1)), [np.inf], 0.0)
        last, limit = (standby.exact_failure(instance, 0, 0, x) for x in (len(rows.counts), 1000))
        assert last == limit


def test_brute_force_on_series_with_standby():
    for seed in range(80):
        problem = oracle.random_network(seed, seed % 5 > 0, standby=True, network=False)
        expected = oracle.optimum(problem)
        assert_optimal(problem, priced.solve, expected)
        assert_optimal(problem, general.solve, expected)


def test_cheap_spares_take_the_money_left_over():
    instance = instances.load(DATA / "cases" / "slow" / "standby-unproven.json")
    # Two pumps leave 100 of the budget, which buys 33 fuses.
    assert priced.solve(instance, SolveLimits(Options())).allocation.tolist() == [2, 33]
