"""A solver stops at its limits in whichever thread it evaluates. A process pool is named."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool

import pytest

import harness
import instances
import solvers
from tests.harness.workers import pooled_plugins
from tests.support import part, system

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="needs signals and fork"),
    pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning"),
    pytest.mark.filterwarnings("ignore:.*fork"),
]
# Three units, at a cost of 3, are the fewest that meet the target and that the plugins try.
ONE = instances.from_dict(system([part(0.9, 1, 20)], target=0.995))
THREADED = ["thread_pool", "forgiving_tasks", "endless_task", "unread_futures", "bare_threads"]


@pytest.mark.parametrize("name", THREADED)
def test_threads_stop_at_the_budget(name):
    result = solvers.solve(ONE, getattr(pooled_plugins, name), max_evaluations=20)
    assert result.status == "feasible"
    assert result.evaluations == 20
    assert result.cost == 3
    assert signal.getsignal(signal.SIGURG) == signal.SIG_DFL


def test_threads_stop_at_the_time_limit():
    assert solvers.solve(ONE, pooled_plugins.forgiving_tasks, time_limit=0.01).status == "timeout"


def test_a_solve_outside_the_main_thread_stops():
    with ThreadPoolExecutor(1) as outer:
        solve = outer.submit(solvers.solve, ONE, pooled_plugins.forgiving_tasks, max_evaluations=20)
    assert solve.result().cost == 3


def test_a_pool_that_outlives_the_solve_loses_no_task():
    pool = ThreadPool(2)
    result = solvers.solve(ONE, lambda _, o: pool.map(o.evaluate, [[3]] * 50), max_evaluations=5)
    pool.close()
    pool.join()
    assert result.evaluations == 5


@pytest.mark.parametrize(("start", "forgiving"), [("fork", True), ("spawn", False)])
def test_a_process_pool_is_given_as_the_cause(start, forgiving):
    params = {"start": start, "forgiving": forgiving}
    with pytest.raises(instances.InputError, match="process pool"):
        solvers.solve(ONE, pooled_plugins.processes, params=params, time_limit=0.1)


def test_the_rows_of_a_sweep(tmp_path):
    names = [
        f"threads={pooled_plugins.__file__}:thread_pool",
        f"processes={pooled_plugins.__file__}:processes[start=fork,forgiving=true]",
    ]
    run = harness.run(
        ONE, solvers=names, max_evaluations=20, time_limit=1, referee=False, out=tmp_path
    )
    rows = run.rows.set_index("solver")
    assert rows.loc["threads", "message"] == "stopped after 20 evaluations"
    assert rows.loc["threads", "cost"] == 3
    assert rows.loc["processes", "status"] == "error"
    assert "process pool" in rows.loc["processes", "message"]
