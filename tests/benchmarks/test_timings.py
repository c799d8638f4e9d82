"""Fixed work for each solver, timed by pytest-benchmark. `make timing` runs it on two trees.

It uses public names alone, so that it runs on any release, wherever the modules have moved.
"""

import os
import random
import re
from pathlib import Path
from time import perf_counter

import numpy as np
import pytest

import instances
import solvers


def generated(family, n, k, count):
    return lambda: [instances.generate(n, k, family=family, index=index) for index in range(count)]


def limited(n, count):
    """Two limits, built here because older bases have no such family."""

    def one(seed):
        draw = random.Random(seed).randint

        def part():
            uses = {"cost": draw(1, 10), "resources": {"weight": draw(1, 10)}}
            return {"reliability": draw(750, 990) / 1000, **uses}

        subsystems = [{"components": [part() for _ in range(4)], "max_units": 4} for _ in range(n)]
        goal = {"objective": "max-reliability", "limits": {"cost": 11 * n, "weight": 11 * n}}
        return instances.from_dict({**goal, "subsystems": subsystems})

    return lambda: [one(seed) for seed in range(count)]


WORK = {
    "groebner": generated("table3", 8, 4, 2),
    "groebner-first": generated("table2", 15, 4, 6),
    "groebner-bounded": generated("table3", 1000, 4, 4),
    "groebner-bounded/cents": generated("cents", 200, 4, 3),
    "dp": generated("table3", 5000, 4, 4),
    "dp/small": generated("table2", 17, 3, 400),
    "dp/cents": generated("cents", 100, 4, 20),
    "dp/fyffe": lambda: instances.suite("fyffe")[::5],
    "dp/limits": limited(50, 4),
    "dp/network": generated("ladder", 8, 4, 2),
    "dp/catalogue": generated("catalogue", 8, 3, 24),
    "dp/trains": generated("trains", 20, 3, 4),
    "dp/strategies": generated("strategies", 100, 4, 4),
    "dp/nonlinear": generated("nonlinear", 100, 4, 4),
    "milp/strategies": generated("strategies", 10, 4, 1),
    "milp/nonlinear": generated("nonlinear", 10, 4, 1),
    "milp/catalogue": generated("catalogue", 6, 3, 1),
    "milp/limits": limited(6, 1),
    "milp": generated("table3", 100, 4, 2),
    "milp[columns=all]": generated("table2", 15, 3, 2),
    "milp[columns=priced]": generated("table2", 15, 3, 10),
    "milp/fyffe": lambda: instances.suite("fyffe-unmixed")[:1],
    "bnb": generated("cents", 24, 4, 10),
    "continuous": lambda: instances.suite("rrap")[:1],
    "continuous/network": lambda: instances.suite("rrap")[1:2],
    "frontier": generated("table3", 40, 4, 1),
    "greedy": generated("table3", 5000, 4, 4),
    "evaluator": lambda: instances.suite("fyffe")[-1:],
    "repyability": generated("table3", 8, 2, 3),
}


def sampling(instance, options):
    """A heuristic that only evaluates: single designs and batches, for about as long each."""
    if not hasattr(options, "evaluate"):
        raise instances.InputError("unknown to this release: options.evaluate")
    batch = np.zeros((100, len(instance.cost)), int)
    batch[:, instance.offsets[:-1]] = np.random.default_rng(0).integers(1, 3, (100, instance.n))
    singles = [instance.nest(batch[0]), batch[1].tolist(), batch[2]] * 2
    for _ in range(1000):
        for design in singles:
            options.evaluate(design)
        scores = options.evaluate(batch)
    return batch[scores.violation.argmin()]


class SolverClock:
    """Runs only while a solver does, so that loading it and checking its design are not timed."""

    def __init__(self):
        self.seconds = 0.0

    def now(self):
        return self.seconds

    def solve(self, instance, name):
        if name == "frontier":
            start = perf_counter()
            points = solvers.frontier(instance, "0.9", "0.99")
            self.seconds += perf_counter() - start
            return "optimal" if points else "empty"
        result = solvers.solve(instance, sampling if name == "evaluator" else name)
        self.seconds += result.time_s
        return result.status


CLOCK = SolverClock()


@pytest.mark.benchmark(timer=CLOCK.now)
@pytest.mark.parametrize("work", WORK)
def test_time(benchmark, work):
    for package in (instances, solvers):
        assert Path(package.__file__).is_relative_to(os.environ.get("TIMED_TREE", "/"))
    name = work.partition("/")[0]
    on_base = os.environ.get("TIMED_SIDE") == "base"
    try:
        problems = WORK[work]()
        if CLOCK.solve(problems[0], name) == "unsupported" and on_base:
            pytest.skip("the base's solver cannot take these instances yet")
    except instances.InputError as error:
        if re.search("unknown|has no parameter", str(error)) and on_base:
            pytest.skip("newer than the base")  # The gate names all such work.
        raise
    statuses = benchmark.pedantic(lambda: {CLOCK.solve(each, name) for each in problems}, rounds=4)
    exactness = {each.name: each.exact for each in solvers.available()} | {"frontier": True}
    exact = exactness.get(name.partition("[")[0])
    assert statuses == {"optimal" if exact else "feasible"}
