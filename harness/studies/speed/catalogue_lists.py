"""`dp` and `milp` against the baseline, on small lists from a catalogue."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harness.formatting import text
from harness.formatting.tables import Table
from harness.studies.speed import baseline
from harness.studies.speed.racing import BASELINE, SpeedSection, Times, steady_solve
from instances import Instance, evaluate, generate
from instances.evaluation.exact import compare_reliability, flatten
from instances.model.assembly import assemble, redraft
from instances.model.schema import Allocation
from solvers import Result, solve

_COUNT, _SIZES = 300, range(4, 13)
_MOST_UNITS = 7  # in a subsystem, for the baseline, whose fronts need an end
_LIMIT_S = 5


def measure(count: int = _COUNT, time_limit: float = _LIMIT_S) -> SpeedSection:
    times = {name: Times() for name in (BASELINE, "dp", "milp")}
    for index in range(count):
        instance = generate(_SIZES[index % len(_SIZES)], family="catalogue", index=index)
        seconds, capped_design = baseline.solve(capped(instance), time_limit)
        times[BASELINE].add(seconds, finished=capped_design is not None)
        results = {
            "dp": steady_solve(instance, "dp", time_limit),
            "milp": solve(instance, "milp", time_limit=time_limit),
        }
        check_answers(instance, list(results.values()), capped_design)
        for name, result in results.items():
            times[name].add(result.time_s or 0.0, finished=result.status == "optimal")
    header = ["solver", "proven", "geometric mean", "slowest", "baseline / it", "slower on"]
    return SpeedSection(
        "Lists from a catalogue",
        Table(header, [_row(name, own, times[BASELINE]) for name, own in times.items()]),
        f"{count} instances of the family catalogue, with n from {_SIZES[0]} to {_SIZES[-1]} in "
        "turn. The baseline is HiGHS through highspy, with one thread and zero gap, on ready "
        f"Pareto fronts of at most {_MOST_UNITS} units a subsystem. It proves its design the best "
        "only within that cap, which dp and milp do not have: their optima must be equal, and no "
        "worse than its design. The last column counts the instances on which a solver took "
        "longer than the baseline. A solve by dp under 0.5 s counts by its median of three; the "
        f"others are timed once. A > marks an unproven solve; the limit is {time_limit:g} s.",
    )


def capped(instance: Instance) -> Instance:
    """The instance as the baseline is given it."""
    return assemble(replace(redraft(instance), max_units=np.full(instance.n, _MOST_UNITS)))


def check_answers(
    instance: Instance, results: Sequence[Result], capped_design: Allocation | None
) -> None:
    """Raise `RuntimeError` if a solver failed, or any feasible design beats a proven optimum."""
    for result in results:
        if result.status in ("error", "infeasible"):  # The family always has a design.
            raise RuntimeError(f"{instance.name} ended as {result.status}: {result.message}")
    designs = [each.allocation for each in results if each.allocation is not None]
    # Within its tolerances, HiGHS may take a design that just misses the target.
    if capped_design is not None and evaluate(instance, capped_design).feasible:
        designs.append(capped_design)
    for optimum in (each.allocation for each in results if each.status == "optimal"):
        for design in designs:
            if optimum is not None and _beats(instance, design, optimum):
                raise RuntimeError(f"in {instance.name}, {design} beats the optimum {optimum}")


def _beats(instance: Instance, first: Allocation, second: Allocation) -> bool:
    if instance.objective == "min-cost":
        return evaluate(instance, first).cost < evaluate(instance, second).cost
    return compare_reliability(instance, flatten(instance, first), flatten(instance, second)) > 0


def _row(name: str, own: Times, base: Times) -> list[str]:
    mark = ">" if own.stopped else ""
    row = [name, own.proven, own.shown, mark + text.seconds(max(own.seconds))]
    if name == BASELINE:
        return [*row, "", ""]
    slower = sum(ours > theirs for ours, theirs in zip(own.seconds, base.seconds, strict=True))
    return [*row, base.over(own), str(slower)]
