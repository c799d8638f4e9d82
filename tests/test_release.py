"""What the releases offer. Add to these lists, and never take from them."""

import inspect
from functools import reduce

import pytest
import typer

import harness
import instances
import solvers
from harness.cli import app
from tests.support import DATA, EXAMPLES

# Each call, as a function with the released parameters. A default of ... stands for any.
CALLS = {
    "instances.load": lambda path, *, target=None, budget=None, limits=None, maximise=False,
        mixing=None, mission_time=None, structure=None: 0,
    "instances.from_dict": lambda data: 0,
    "instances.save": lambda instance, path: 0,
    "instances.generate": lambda n, k=None, *, family="table2", seed=0, index=0, target=None: 0,
    "instances.suite": lambda name, data=None: 0,
    "instances.evaluate": lambda instance, allocation: 0,
    "instances.Instance.spans": lambda self: 0,
    "instances.Instance.nest": lambda self, counts: 0,
    "instances.Component": lambda name, reliability, cost, min, max, resources: 0,
    "instances.Subsystem": lambda name, components, required, max_units: 0,
    "instances.Evaluation": lambda cost, reliability, unreliability, resources, violations: 0,
    "solvers.solve": lambda instance, solver="dp", *, time_limit=None, memory_limit=None, seed=0,
        threads=1, params=None: 0,
    "solvers.frontier": lambda instance, low=None, high=None, *, time_limit=None: 0,
    "solvers.available": lambda: 0,
    "solvers.export": lambda instance, path, *, time_limit=60: 0,
    "solvers.Options": lambda *, time_limit=float("inf"), memory_limit=None, seed=0, threads=1,
        params=...: 0,
    "solvers.Result": lambda status, allocation=None, bound=None, nodes=None, cost=None,
        reliability=None, unreliability=None, time_s=None, message="": 0,
    "harness.run": lambda sources=None, *, n=None, k=None, family=None, count=None, suite=None,
        target=None, goal=None, solvers=("groebner", "groebner-bounded", "dp", "milp"),
        time_limit=60, memory_limit=None, seed=0, threads=1, params=None, repeat=1, jobs=1,
        scheduler=None, out=None, progress=None, solver_seed=None, max_evaluations=None,
        config=None, data=None: 0,
    "harness.load_run": lambda folder: 0,
    "harness.Run.instance": lambda self, name: 0,
    "harness.Run.allocation": lambda self, instance, solver, repeat=0: 0,
    "harness.Progress.notice": lambda self, text: 0,
    "harness.Progress.started": lambda self, folder, total, stored: 0,
    "harness.Progress.advanced": lambda self: 0,
    "harness.rerun_paper": lambda tables=(1, 2, 3), *, time_limit=60, jobs=1, out=None,
        progress=None: 0,
    "harness.write_report": lambda run: 0,
    "harness.report_tables": lambda run: 0,
    "harness.compare": lambda old, new, *, threshold=1.5: 0,
    "harness.check": lambda source, design, *, target=None, goal=None, solvers="dp", time_limit=60,
        memory_limit=None, seed=0, solver_seed=None, max_evaluations=None, threads=1, params=None,
        progress=None: 0,
    "harness.merge": lambda runs, out: 0,
    "harness.Comparison": lambda ratios, failures, warnings: 0,
}  # fmt: skip

SIZES = "--n --k --family --count --seed --suite --data"
LIMITS = "--budget --limit --no-mixing --mission-time --structure"
SOLVING = "--target --maximise --solver --time-limit --memory-limit --seed --threads --param"
COMMANDS = {
    "run": f"files {SIZES} {LIMITS} {SOLVING} --repeat --jobs --scheduler --out"
    " --solver-seed --max-evaluations --config",
    "merge": "folders --out",
    "solve": f"files {LIMITS} {SOLVING} --json --csv",
    "check": f"file design {LIMITS} {SOLVING} --json",
    "frontier": f"file {LIMITS} --from --to --time-limit --csv --plot",
    "generate": f"{SIZES} --target --out",
    "export": f"file {LIMITS} --target --maximise --out --time-limit",
    "solvers": "",
    "basis": "file --4ti2 --mission-time",
    "paper": "--table --time-limit --jobs --out",
    "report": "folder",
    "compare": "old new --threshold",
    "speed": "--only --out --data",
}


def breaks(released, now):
    """The parameters by which a call to the released function could fail or mean something else."""
    old, new = (inspect.signature(each).parameters for each in (released, now))

    def kept(was):
        found = new.get(was.name)
        if found is None or found.kind > was.kind:
            return False
        if was.kind != was.KEYWORD_ONLY and list(old).index(was.name) != list(new).index(was.name):
            return False
        if was.default is ...:
            return found.default is not found.empty
        return was.default is was.empty or found.default == was.default

    needed = [name for name, each in new.items() if name not in old and each.default is each.empty]
    return [name for name, each in old.items() if not kept(each)] + needed


@pytest.mark.parametrize("name", CALLS)
def test_calls(name):
    package, *path = name.split(".")
    assert path[0] in globals()[package].__all__
    assert breaks(CALLS[name], reduce(getattr, path, globals()[package])) == []


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (lambda a, b=1, more=0, *, c=2, other=3: 0, []),
        (lambda a, *, b=1, c=2: 0, ["b"]),
        (lambda a, more=0, b=1, *, c=2: 0, ["b"]),
        (lambda a, b=1, *, c=3: 0, ["c"]),
        (lambda renamed, b=1, *, c=2: 0, ["a", "renamed"]),
    ],
)
def test_a_break_is_noticed(now, broken):
    assert breaks(lambda a, b=1, *, c=2: 0, now) == broken


@pytest.mark.parametrize("command", COMMANDS)
def test_commands(command):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(COMMANDS[command].split()) <= {name for each in parameters for name in each.opts}


def test_attributes_and_columns():
    pumps = instances.load(EXAMPLES / "pump-station.json")
    run = harness.load_run(DATA / "format-1" / "run")
    comparison = harness.compare(run, run)
    for owner, names in (
        (instances, "UNBOUNDED InputError InputWarning"),
        (solvers, "Solver"),
        (pumps, "n k name objective target limits mixing offsets reliability unreliability cost"),
        (pumps, "lower upper required max_units features subsystems"),
        (instances.evaluate(pumps, pumps.upper), "feasible"),
        (solvers.frontier(pumps)[0], "cost reliability unreliability allocation"),
        (solvers.available()[0], "name summary exact supports"),
        (run, "rows summary ok problems missing manifest folder"),
        (run.rows, "instance n k family objective file digest solver repeat host status bound"),
        (run.rows, "nodes verdict cost reliability unreliability gap time_s cpu_s peak_mb"),
        (run.rows, "message log"),
        (run.summary, "family n k solver heuristic solves solved confirmed failed unsupported"),
        (run.summary, "designs nodes_mean gap_mean gap_max peak_mb_max time_median_s time_sgm_s"),
        (comparison, "ok"),
        (comparison.ratios, "solver size pairs old_s new_s ratio low high slower"),
    ):
        assert set(names.split()) <= set(getattr(owner, "columns", dir(owner)))
    assert issubclass(instances.InputError, ValueError)


def test_names_of_solvers_families_and_suites():
    released = "groebner groebner-bounded dp milp greedy groebner-first repyability"
    assert set(released.split()) <= {each.name for each in solvers.available()}
    families = "table1 table2 table3 cents many-types identical weak nines"
    made = [instances.generate(3, family=name) for name in families.split()]
    made += [instances.suite(name)[0] for name in ("fyffe", "fyffe-unmixed")]
    assert (
        " ".join(each.digest()[:6] for each in made)
        == "94d8be 125e63 baf997 a78076 b9bae8 2a516b 11cab0 645e6b b586d5 72bcfd"
    )
