"""HiGHS shares no output or threads with its caller, and a faulty version is refused."""

import sys
import threading

import highspy
import pytest

import instances
import solvers
from harness.studies.speed import baseline
from solvers.milp.backends import highs


def test_threads_solve_at_once_and_keep_their_output(capfd, monkeypatch):
    problems = [instances.generate(4, 2, index=index, target=0.999) for index in range(4)]
    alone = [solvers.solve(each, "milp").cost for each in problems]
    together, costs, run, output = threading.Barrier(len(problems)), {}, highs.run, sys.stdout

    def run_together(solver):
        together.wait(60)
        print("heard", sys.stdout is output)
        run(solver)

    def work(index):
        costs[index] = solvers.solve(problems[index], "milp", threads=1 + index % 2).cost

    monkeypatch.setattr(highs, "run", run_together)
    threads = [threading.Thread(target=work, args=(i,), daemon=True) for i in range(len(problems))]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(60)
    assert costs == dict(enumerate(alone))
    printed = capfd.readouterr().out
    assert printed.count("heard") == len(problems)
    assert printed.count("True") == len(problems)
    assert "HiGHS" not in printed


def own_solve(threads):
    solver = highs.exact_and_silent(threads)
    solver.minimize(solver.addVariable(1, 2, type=highspy.HighsVarType.kInteger))
    return solver.getModelStatus() == highspy.HighsModelStatus.kOptimal


def test_the_users_own_pool_of_threads_is_neither_met_nor_changed():
    instance = instances.generate(3, 2, target=0.999)
    highspy.Highs.resetGlobalScheduler(True)
    try:
        before = solvers.solve(instance, "milp")
        assert own_solve(3)
        after = solvers.solve(instance, "milp")
        assert after.status == "optimal"
        assert after.cost == before.cost
        assert instances.evaluate(instance, baseline.solve(instance).allocation).cost == before.cost
        assert not own_solve(2)  # The pool of three is still there.
        assert own_solve(3)
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_a_version_with_wrong_optima_is_refused(monkeypatch):
    instance = instances.generate(3, 2, target=0.999)
    monkeypatch.setattr(highspy, "HIGHS_VERSION_MINOR", 14)
    result = solvers.solve(instance, "milp")
    assert result.status == "error"
    assert "upgrade highspy" in result.message
    with pytest.raises(instances.InputError, match="upgrade highspy"):
        baseline.solve(instance)
