"""Finds the optima that a sweep has not proven, so that its gaps are to the optimum.

The referee is `dp`, or `continuous` where designs choose reliabilities. It runs after the sweep's
last solve, and so disturbs no timing.
"""

import pickle
from collections import Counter
from collections.abc import Callable
from contextlib import closing

from harness.judging import records
from harness.judging.verdicts import CONTINUOUS_REFEREE, REFEREE, REFEREES
from harness.planning import solver_specs
from harness.storage.appending import Appender
from harness.storage.store import Store
from harness.workers.supervisor import Supervisor
from solvers import Options
from solvers.catalogue.registry import BUILT_IN

# The referee gets the sweep's time limit, clipped to this range: long enough for a proof even if
# the heuristics had a fraction of a second, and short enough not to hold up the results.
_LEAST_SECONDS, _MOST_SECONDS = 10, 60
# After this many solves in a row without a proof, the other instances of that size are skipped.
_MOST_MISSES_PER_SIZE = 3
_PROOFS = ("optimal", "infeasible")


def prove_optima(store: Store, time_limit: float, notify: Callable[[str], None]) -> None:
    """Solve each instance that lacks a proof, and append the result to the referee's journal."""
    seconds = min(max(time_limit, _LEAST_SECONDS), _MOST_SECONDS)
    for referee, solver in REFEREES.items():
        files = [
            file
            for file in _unproven(store, solver, has_tried=time_limit >= seconds)
            if referee == (CONTINUOUS_REFEREE if store.files[file].has_ranges else REFEREE)
        ]
        if files:
            notify(
                f"Proving optima for the gaps, with {solver} as an untimed referee: "
                f"{len(files):,} to do."
            )
            _prove(store, files, referee, seconds, notify)


def _prove(
    store: Store, files: list[str], referee: str, seconds: float, notify: Callable[[str], None]
) -> None:
    (spec,) = solver_specs.resolve(REFEREES[referee])
    misses = Counter[tuple[str, int, int]]()
    with (
        closing(Supervisor(Options(time_limit=seconds), notify, lambda: False)) as supervisor,
        closing(Appender(store.journals.referee)) as appender,
    ):
        for file in files:
            entry = store.journals.solves.entries[file]
            size = entry.family, entry.n, entry.k
            if misses[size] < _MOST_MISSES_PER_SIZE:
                instance = store.files[file].make()
                answer = supervisor.solve(spec, pickle.dumps(instance), 0)
                record, allocation = records.check(instance, file, referee, 0, answer)
                appender.add(record, record.as_line(allocation))
                misses[size] = 0 if record.status in _PROOFS else misses[size] + 1


def _unproven(store: Store, solver: str, has_tried: bool) -> list[str]:
    """The instances with a design or a claim, but no proof by a built-in exact solver.

    `has_tried` says that the referee's `solver`, if it is in the sweep, had at least the referee's
    time, so that the referee would only repeat its attempt.
    """
    exact = {name for name, each in store.manifest["solvers"].items() if each["exact"]}
    labels = {
        name
        for name, each in store.manifest["solvers"].items()
        if each["method"] == BUILT_IN[solver].source
    }
    answered = set()
    needs_no_referee = {
        record.file
        for record in store.journals.referee.records.values()
        if record.status != "error" and record.status not in store.redo
    }
    for record in store.journals.solves.records.values():
        if record.valid or record.status in _PROOFS:
            answered.add(record.file)
        if (record.solver in exact and record.status in _PROOFS) or (
            record.solver in labels and has_tried
        ):
            needs_no_referee.add(record.file)
    return [file for file in store.files if file in answered and file not in needs_no_referee]
