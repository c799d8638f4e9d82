"""Other back ends give the optima of brute force, keep their limits, and leave nothing behind."""

import os
import shutil
import tempfile
from decimal import Decimal
from fractions import Fraction

import psutil
import pytest
from pyomo.opt.solver import shellcmd
from pyomo.solvers.plugins.solvers.GLPK import GLPKSHELL

import instances
import solvers
from solvers.catalogue import naming
from solvers.kernels.marks import Unready, ready_only
from solvers.milp import adapter
from solvers.milp.backends import to_others
from tests import oracle
from tests.solvers.milp.pricing.test_pricing import limited_problem
from tests.support import reference_cases

pytestmark = pytest.mark.skipif(
    not (shutil.which("cbc") and shutil.which("glpsol")) and not os.environ.get("CI"),
    reason="needs CBC and GLPK",
)
both = pytest.mark.parametrize("backend", ["cbc", "glpk"])
SMALL = instances.generate(3, 2, target=0.999)


def solve(instance, backend, columns="auto", **more):
    return solvers.solve(instance, "milp", params={"backend": backend, "columns": columns}, **more)


@both
def test_reference_cases(backend):
    for case in reference_cases("core")[::3] + reference_cases("extended")[::2]:
        result = solve(instances.load(case["path"]), backend)
        assert result.status == case["status"], case["name"]
        if case["cost"]:
            assert result.cost == Decimal(case["cost"]), case["name"]
        elif case["unreliability"]:
            assert result.unreliability == pytest.approx(float(case["unreliability"]), 1e-9, 0)


@both
@pytest.mark.parametrize("columns", ["all", "priced"])
def test_brute_force(backend, columns, monkeypatch, tmp_path, capfd):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr("solvers.milp.backends.to_highs.solve", None)  # HiGHS must get no model.
    monkeypatch.chdir(tmp_path)
    for seed in range(40):
        problem = oracle.random_problem(seed, seed % 5 > 1) if seed % 5 else limited_problem(seed)
        instance, expected = instances.from_dict(problem), oracle.optimum(problem)
        result = solve(instance, backend, columns)
        assert result.status == ("infeasible" if expected is None else "optimal"), seed
        if expected is not None and instance.objective == "min-cost":
            assert Fraction(result.cost) == expected, seed
        elif expected is not None:
            assert oracle.reliability(problem, result.allocation) == expected, seed
    assert not list(tmp_path.iterdir())
    assert capfd.readouterr() == ("", "")


def test_loading_a_back_end_is_never_timed(monkeypatch):
    monkeypatch.setattr(adapter, "_checked_backends", {"highs"})
    options = solvers.Options(params={"backend": "glpk"})
    with ready_only(), pytest.raises(Unready) as unready:
        adapter.solve(SMALL, options)
    unready.value.prepare()
    with ready_only():
        assert adapter.solve(SMALL, options).status == "optimal"


def test_a_back_end_that_stops_at_any_design_still_gives_the_optimum(monkeypatch):
    adapter.check_params({"backend": "glpk"})
    real = to_others.solve

    def worst_first(name, model, *rest):
        model.model.objective.expr = -model.model.objective.expr
        return real(name, model, *rest)

    monkeypatch.setattr(to_others, "solve", worst_first)
    result = solve(SMALL, "glpk")
    assert result.status == "optimal"
    assert result.cost == solvers.solve(SMALL, "milp").cost  # HiGHS's optimum


@pytest.mark.parametrize(
    ("script", "status"),
    [("exec sleep 600", "timeout"), ("sleep 600; true", "timeout"), ("exit 3", "error")],
)
def test_a_program_that_hangs_or_fails(script, status, monkeypatch, tmp_path):
    adapter.check_params({"backend": "glpk"})
    before, create_command_line = set(psutil.Process().children()), GLPKSHELL.create_command_line

    def replaced(*arguments):
        command = create_command_line(*arguments)
        command.cmd = ["sh", "-c", f"touch litter; {script}"]
        return command

    monkeypatch.setattr(GLPKSHELL, "create_command_line", replaced)
    # Pyomo's own margin is made endless, so that only our kill can end the program.
    monkeypatch.setattr(shellcmd, "SUBPROCESS_TIMEOUT_REL_ADJUST", 1e6)
    monkeypatch.setattr(shellcmd, "SUBPROCESS_TIMEOUT_ABS_ADJUST", 1e6)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    result = solve(SMALL, "glpk", time_limit=0.5 if status == "timeout" else 60)
    assert result.status == status
    if status == "error":
        assert result.message.startswith("glpk failed")
    assert not list(tmp_path.iterdir())
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize(
    ("name", "words"),
    [("cbcc", "did you mean 'cbc'"), ("sh", "unknown"), ("3", "name"), ("ipopt", "install it")],
)
def test_a_bad_back_end_is_a_usage_error(name, words):
    (named,) = naming.parse(f"milp[backend={name}]")
    with pytest.raises(instances.InputError, match=words):
        naming.check_values(*named)
