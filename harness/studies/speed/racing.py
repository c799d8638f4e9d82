"""Times solvers in this process, in turn on each instance, and checks that they agree."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import geometric_mean, median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import harness
from harness.formatting import text
from harness.formatting.tables import Table
from harness.studies.speed import baseline
from instances import Instance, evaluate, generate
from instances.evaluation import standby
from instances.evaluation.exact import flatten
from instances.model.schema import Allocation
from solvers import Options, Result, solve
from solvers.catalogue.registry import BUILT_IN

BASELINE = "baseline"
_REPEAT_BELOW_S = 0.5  # A shorter solve is noisy and cheap, so it is timed three times.
_OPTIMA_TOLERANCE = 1e-12  # relative; allows for the rounding of equal optima as floats


@dataclass(frozen=True)
class SpeedSection:
    """One section of the page of speeds: its table, and how the figures were measured."""

    title: str
    table: Table
    method: str


@dataclass
class Times:
    """One solver's seconds and nodes on each instance, and how many solves were not finished."""

    seconds: list[float] = field(default_factory=list)
    nodes: list[int] = field(default_factory=list)
    stopped: int = 0

    def add(self, seconds: float, finished: bool) -> None:
        self.seconds.append(seconds)
        self.stopped += not finished

    @property
    def proven(self) -> str:
        return f"{len(self.seconds) - self.stopped}/{len(self.seconds)}"

    @property
    def typical(self) -> float:
        return geometric_mean(self.seconds)

    @property
    def shown(self) -> str:
        mark = ">" if self.stopped else ""
        return mark + text.seconds(self.typical)

    def over(self, other: "Times") -> str:
        """The ratio of the times, which is only a bound if one side was stopped."""
        if self.stopped and other.stopped:
            return "unknown"
        sign = ">" if self.stopped else "<" if other.stopped else ""
        return f"{sign}{text.figure(self.typical / other.typical)}×"


class _TimedSolve(NamedTuple):
    seconds: float
    nodes: int
    value: float | None


def first_instances(family: str, n: int, k: int | None, count: int) -> Iterable[Instance]:
    return (generate(n, k, family=family, index=index) for index in range(count))


def race(
    instances: Iterable[Instance], solvers: Sequence[str], options: Options | None = None
) -> dict[str, Times]:
    """Time each solver on each instance, and raise `RuntimeError` if their optima differ.

    A quick solve is timed three times, and the median counts.
    """
    times = {name: Times() for name in solvers}
    for instance in instances:
        values = {}
        for name in solvers:
            tries = [_timed_solve(name, instance, options or Options())]
            if tries[0].seconds < _REPEAT_BELOW_S:
                tries += [_timed_solve(name, instance, options or Options()) for _ in range(2)]
            nodes, value = tries[0].nodes, tries[0].value
            times[name].seconds.append(median(each.seconds for each in tries))
            times[name].nodes.append(nodes)
            times[name].stopped += value is None
            values[name] = value
        found = [value for value in values.values() if value is not None]
        if found and max(found) - min(found) > _OPTIMA_TOLERANCE * max(found):
            raise RuntimeError(f"the optima of {instance.name} differ: {values}")
    return times


def steady_solve(instance: Instance, name: str, time_limit: float) -> Result:
    """One solve or, where that is quick, the one of three with the median time."""
    tries = [solve(instance, name, time_limit=time_limit)]
    if (tries[0].time_s or 0.0) < _REPEAT_BELOW_S:
        tries += [solve(instance, name, time_limit=time_limit) for _ in range(2)]
    return sorted(tries, key=lambda each: each.time_s or 0.0)[len(tries) // 2]


def peak_mb(family: str, n: int) -> float:
    """The memory of a worker in which `dp` solves one instance."""
    with TemporaryDirectory() as folder:
        run = harness.run(n=n, k=4, family=family, count=1, solvers="dp", out=folder)
        return float(run.rows["peak_mb"].max())


def _timed_solve(name: str, instance: Instance, options: Options) -> _TimedSolve:
    if name == BASELINE:
        seconds, allocation = baseline.solve(instance, options.time_limit)
        return _TimedSolve(seconds, 0, _value(instance, allocation))
    _forget_tables()
    taken = BUILT_IN[name].parameters if name in BUILT_IN else options.params
    params = {key: value for key, value in options.params.items() if key in taken}
    result = solve(instance, name, time_limit=options.time_limit, params=params)
    design = result.allocation if result.status in ("optimal", "feasible") else None
    return _TimedSolve(result.time_s or 0.0, result.nodes or 0, _value(instance, design))


def _forget_tables() -> None:
    """Empty the formulas' caches, so that each solve pays for its own tables by count."""
    for each in vars(standby).values():
        if hasattr(each, "cache_clear"):
            each.cache_clear()


def _value(instance: Instance, allocation: Allocation | None) -> float | None:
    """The design's objective value, or None if there is no design."""
    if allocation is None:
        return None
    if instance.objective == "min-cost":
        costs = instance.amounts["cost"]
        return float(costs.value(costs.total(flatten(instance, allocation))))
    return evaluate(instance, allocation).reliability
