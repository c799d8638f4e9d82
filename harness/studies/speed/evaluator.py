"""`options.evaluate` against what the author of a heuristic would write in plain Python."""

import math
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from harness.formatting import text
from harness.formatting.tables import Table
from harness.studies.speed.racing import SpeedSection
from instances import Instance, suite
from instances.model.decimals import Ints
from solvers import Options, Result, solve

_DESIGNS, _BATCH, _ROUNDS = 1000, 100, 40


class _Contest(NamedTuple):
    form: str
    given: Sequence[Any]
    plain: Callable[[Any], object]
    plain_given: Sequence[Any]


class _PlainEvaluator:
    """A plain-Python evaluator for one-out-of-n systems with limits on cost and weight.

    Unlike `options.evaluate`, it neither validates a design nor counts evaluations.
    """

    def __init__(self, instance: Instance) -> None:
        columns = instance.unreliability, instance.cost, instance.resources["weight"]
        parts = list(zip(*(each.tolist() for each in columns), strict=True))
        self.parts = [parts[start:end] for start, end in instance.spans()]
        self.most_cost = float(instance.limits["cost"])
        self.most_weight = float(instance.limits["weight"])

    def __call__(self, rows: Any) -> tuple[float, float, float, bool]:
        reliability, cost, weight = 1.0, 0.0, 0.0
        for parts, counts in zip(self.parts, rows):  # noqa: B905
            fails = 1.0
            for (q, price, mass), count in zip(parts, counts):  # noqa: B905
                if count:
                    fails *= q**count
                    cost += price * count
                    weight += mass * count
            reliability *= 1.0 - fails
        return reliability, cost, weight, cost <= self.most_cost and weight <= self.most_weight

    def flat(self, counts: list[int]) -> tuple[float, float, float, bool]:
        return self([iter(counts)] * len(self.parts))


def measure(rounds: int = _ROUNDS) -> SpeedSection:
    instance = suite("fyffe")[-1]
    designs, plain = _designs(instance), _PlainEvaluator(instance)
    nested, lists, arrays = list(map(instance.nest, designs)), designs.tolist(), list(designs)
    contests = [
        _Contest("an allocation", nested, plain, nested),
        _Contest("a flat list", lists, plain.flat, lists),
        _Contest("an array", arrays, lambda x: plain.flat(x.tolist()), arrays),
        _Contest(f"batches of {_BATCH}", np.split(designs, _DESIGNS // _BATCH), plain.flat, lists),
    ]
    rows = []

    def race(_: Instance, options: Options) -> Result:
        _check_agreement(options, plain, lists)
        for each in contests:
            pairs = [
                (_seconds(each.plain, each.plain_given), _seconds(options.evaluate, each.given))
                for _ in range(rounds)
            ]
            theirs, ours = np.min(pairs, axis=0) / _DESIGNS
            times = [f"{text.figure(1e6 * seconds)} µs" for seconds in (theirs, ours)]
            rows.append([each.form, *times, f"{text.figure(theirs / ours)}×"])
        return Result("timeout")

    solve(instance, race)
    return SpeedSection(
        "Evaluator",
        Table(["given as", "plain Python", "options.evaluate", "ratio"], rows),
        f"The time a design, over {_DESIGNS:,} random designs of {instance.name} with 1 to 4 units "
        f"a subsystem; the best of {rounds} alternating rounds. Plain Python loops over lists of "
        "floats, skips unused types, and checks only the two limits. Against batches it is given "
        "flat lists.",
    )


def _designs(instance: Instance) -> Ints:
    random, designs = np.random.default_rng(0), []
    for types in np.diff(instance.offsets):
        designs.append(random.multinomial(random.integers(1, 5, _DESIGNS), [1 / types] * types))
    return np.hstack(designs)


def _check_agreement(options: Options, plain: _PlainEvaluator, designs: list[list[int]]) -> None:
    for design in designs:
        score = options.evaluate(design)
        ours = score.reliability, score.cost, score.resources["weight"], score.feasible
        if not all(map(math.isclose, ours, plain.flat(design))):
            raise RuntimeError(f"the figures of {design} differ: {ours}, {plain.flat(design)}")


def _seconds(evaluate: Callable[[Any], object], given: Sequence[Any]) -> float:
    start = perf_counter()
    for each in given:
        evaluate(each)
    return perf_counter() - start
