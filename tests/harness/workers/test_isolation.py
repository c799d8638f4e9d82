"""The harness survives whatever a solver does, and records it rightly."""

import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import harness
from instances import InputError
from tests.support import BENCH, EXAMPLES, bench, plugin, wait_for

EXPECTED = {
    "hangs": ("timeout", "none", "killed at the time limit"),
    "crashes": ("error", "none", "SIGSEGV"),
    "exits": ("error", "none", "status 3"),
    "raises": ("error", "none", "KeyError: 'half finished' (plugins.py, line"),
    "eats": ("memory", "none", "memory limit"),
    "child_eats": ("memory", "none", "memory limit"),
    "prints": ("feasible", "suboptimal", ""),
    "malformed": ("error", "invalid", "give a list for each of 4 subsystems"),
    "forgets_to_return": ("error", "invalid", "the allocation is None"),
    "tampers": ("feasible", "invalid", "below the target 0.9"),
    "claims_optimal": ("optimal", "refuted", "is optimal, but dp found"),
    "claims_infeasible": ("infeasible", "refuted", "no design"),
    "claims_a_high_bound": ("timeout", "refuted", "bound of 1000000"),
    "misstates_its_cost": ("feasible", "invalid", "states a cost of 1,"),
}


def test_every_kind_of_bad_solver_in_one_sweep(tmp_path, capfd):
    solvers = [*map(plugin, EXPECTED), "dp", "milp"]
    run = harness.run(
        n=4, k=2, count=2, solvers=solvers, time_limit=3, memory_limit="200M", out=tmp_path
    )
    rows = harness.load_run(tmp_path).rows.set_index("solver")
    for name, (status, verdict, message) in EXPECTED.items():
        own = rows.loc[f"plugins.py:{name}"]
        assert list(zip(own["status"], own["verdict"], strict=True)) == [(status, verdict)] * 2, (
            name
        )
        assert all(message in each for each in own["message"]), name
    assert list(rows.loc[["dp", "milp"], "verdict"]) == ["confirmed"] * 4
    assert not run.ok
    assert (
        tmp_path / rows.loc["plugins.py:prints", "log"].iloc[1]
    ).read_text() == "chatter\nfrom C\n"
    assert (
        "Segmentation fault"
        in (tmp_path / rows.loc["plugins.py:crashes", "log"].iloc[0]).read_text()
    )
    assert "chatter" not in "".join(capfd.readouterr())
    assert (rows.loc["plugins.py:eats", "peak_mb"] > 200).all()
    assert (rows.loc["plugins.py:claims_optimal", "time_s"] > 1e-12).all()
    assert (rows.loc["milp", "cpu_s"] > 0).all()


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_no_worker_outlives_the_harness(tmp_path, how):
    pids = tmp_path / "pids"
    command = [
        *BENCH,
        "run",
        "--n",
        "3",
        "--solver",
        plugin("hangs"),
        "--param",
        f"pids={pids}",
        "--time-limit",
        "500",
    ]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: pids.exists() and pids.read_text().endswith("end"))
        process.send_signal(how)
        try:
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    wait_for(lambda: all(gone(int(pid)) for pid in pids.read_text().split()[:2]), 30)
    if how != signal.SIGKILL:
        assert process.returncode == 130
        assert "To resume" in said
        assert "--out results/runs/" in said
        assert "Traceback" not in said
        assert len(list(tmp_path.glob("results/runs/*/runs.csv"))) == 1


def test_options_reach_a_plugin_and_no_repeat_remembers_another(tmp_path):
    settings = {"seed": 5, "repeat": 2, "time_limit": 9, "params": {"depth": 3}}
    rows = harness.run(n=3, count=1, solvers=plugin("reports"), out=tmp_path, **settings).rows
    assert list(rows["message"]) == [f"({seed}, 9, {{'depth': 3}}, '1') False" for seed in (5, 6)]
    assert list(rows["nodes"]) == [7, 7]


def test_a_first_call_is_never_timed_even_in_a_replacement_worker(tmp_path):
    (tmp_path / "lazy.py").write_text(
        "import os\nfrom solvers import Result\ncalls = []\n"
        "def solve(instance, options):\n"
        "    calls.append(instance.name)\n"
        "    if instance.name.endswith('i1'): os._exit(1)\n"
        "    return Result('feasible', instance.upper, message=calls[0])\n"
    )
    rows = harness.run(n=3, count=3, solvers=f"{tmp_path}/lazy.py:solve", out=tmp_path / "run").rows
    assert list(rows["message"][::2]) == ["warm-up", "warm-up"]


def test_a_module_an_entry_point_and_a_function_are_solvers(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("def go(instance, options):\n    return instance.upper\n")
    info = tmp_path / "mine-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[rapbench.solvers]\nadvertised = mine:go\n")
    monkeypatch.syspath_prepend(tmp_path)

    def local(instance, options):
        return instance.upper

    rows = harness.run(
        n=3, count=1, solvers=["mine:go", "advertised", local], out=tmp_path / "run"
    ).rows
    assert dict(zip(rows["solver"], rows["status"], strict=True)) == dict.fromkeys(
        ["mine:go", "advertised", "local"], "feasible"
    )


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import nothing_here", "ModuleNotFoundError"),
        ("def solve(:", "SyntaxError"),
        ("import os; os._exit(4)", "status 4"),
        ("def solver(i, o): pass", "did you mean 'solver'"),
        ("solve = 3", "not a function"),
    ],
)
def test_a_plugin_that_cannot_load_is_a_usage_error_before_the_sweep(tmp_path, source, message):
    (tmp_path / "bad.py").write_text(source)
    with pytest.raises(InputError, match=message):
        harness.run(n=3, solvers=["dp", f"{tmp_path}/bad.py:solve"], out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_worker_imports_only_what_its_solvers_need():
    code = """
import sys
from harness.planning.solver_specs import resolve
from harness.workers import child
worker = child._SolverHost(print, None, "")
assert not any(worker.load(spec, None, False, False).error for spec in resolve("bnb,milp"))
assert not {"scipy.stats", "pandas", "instances.formats.parts.reader"} & set(sys.modules)
import scipy.linalg
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_solve_is_guarded_too():
    solvers = [
        word for name in ("prints", "hangs", "crashes") for word in ("--solver", plugin(name))
    ]
    done = bench("solve", EXAMPLES / "pump-station.json", "--json", "--time-limit", 0.5, *solvers)
    statuses = [line.split('"status": "')[1].split('"')[0] for line in done.stdout.splitlines()]
    assert done.returncode == 1
    assert statuses == ["feasible", "timeout", "error"]
    log = Path(done.stderr.split("printed is in ")[1].split()[0])
    assert "chatter" in log.read_text()


def test_the_tabu_example_comes_close(tmp_path):
    run = harness.run(n=16, count=3, solvers=["dp", f"{EXAMPLES}/tabu.py:solve"], out=tmp_path)
    tabu = run.summary.iloc[1]
    assert run.ok
    assert tabu["heuristic"]
    assert tabu["designs"] == 3
    assert tabu["gap_max"] < 0.02


def test_an_error_points_at_the_users_own_line(tmp_path):
    (tmp_path / "bad.py").write_text(
        "from solvers import Result\ndef one(i): pass\ndef typo(i, o): return Result('Optimal')\n"
    )
    solvers = [f"{tmp_path}/bad.py:{name}" for name in ("one", "typo")]
    one, typo = harness.run(n=3, count=1, solvers=solvers, out=tmp_path / "run").rows["message"]
    assert one.endswith("a solver takes (instance, options)")
    assert typo.endswith("did you mean 'optimal'? (bad.py, line 3)")
