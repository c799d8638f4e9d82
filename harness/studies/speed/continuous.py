"""`continuous` beside RePyability, on the problems that choose reliabilities too."""

from collections.abc import Sequence

from harness.formatting import text
from harness.formatting.tables import Table
from harness.studies.speed.racing import SpeedSection, steady_solve
from instances import Instance, suite
from instances.evaluation.chosen import OPTIMALITY_TOLERANCE
from solvers import Result
from solvers.catalogue.registry import BUILT_IN

_LIMIT_S = 15  # Six stopped solves of RePyability then take 90 s.


def measure(
    problems: Sequence[Instance] | None = None, time_limit: float = _LIMIT_S
) -> SpeedSection:
    missing = BUILT_IN["repyability"].missing()
    names = ["continuous"] if missing else ["continuous", "repyability"]
    rows, notes = [], []
    for instance in problems or suite("rrap"):
        results = {name: steady_solve(instance, name, time_limit) for name in names}
        check_answers(instance, list(results.values()))
        for name, result in results.items():
            rows.append([instance.name, name, *_figures(result)])
            if result.status == "unsupported":
                notes.append(f"On {instance.name}, {result.message.rstrip('.')}.")
    if missing:
        notes.append(f"RePyability is left out, since that solver {missing}.")
    method = (
        "The problems are the suite rrap. Each design is evaluated exactly. Proven means that a "
        f"bound lies within {OPTIMALITY_TOLERANCE:g} of the design's unreliability, as a share of "
        "it. RePyability searches locally, so it proves nothing. It lets a design pass a budget by "
        "1e-9 of it, so its budget for cost is smaller by that share, which can show in the last "
        "digits. A solve under 0.5 s counts by its median of three; the others are timed once. "
        f"A > marks a stop at {time_limit:g} s."
    )
    return SpeedSection(
        "Chosen reliabilities",
        Table(["problem", "solver", "time", "reliability", "proven"], rows, labels=2),
        " ".join([method, *notes]),
    )


def check_answers(instance: Instance, results: Sequence[Result]) -> None:
    """Raise `RuntimeError` if a solver failed, or any design beats a proven optimum."""
    for result in results:
        if result.status in ("error", "infeasible"):  # Every problem has a design.
            raise RuntimeError(f"{instance.name} ended as {result.status}: {result.message}")
    reached = [each.unreliability for each in results if each.unreliability is not None]
    for optimum in (each.unreliability for each in results if each.status == "optimal"):
        if optimum is not None and min(reached) < optimum * (1 - OPTIMALITY_TOLERANCE):
            raise RuntimeError(
                f"in {instance.name}, the unreliability {min(reached)} beats the optimum {optimum}"
            )


def _figures(result: Result) -> list[str]:
    mark = ">" if result.status == "timeout" else ""
    reached = "no design" if result.reliability is None else f"{result.reliability:.12f}"
    proven = "yes" if result.status == "optimal" else "no"
    return [mark + text.seconds(result.time_s or 0.0), reached, proven]
