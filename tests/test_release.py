"""All that the product offers. Add to these lists, and never take from them.

Each test fails both ways: for a listed name that is gone, and for a new one that is not listed.
"""

import inspect
from functools import reduce

import pytest
import typer

import harness
import instances
import solvers
from harness.cli import app
from harness.studies.speed import sections
from instances import generators, suites
from tests.support import DATA, EXAMPLES

# Each call, as a function with the released parameters. A default of ... stands for any.
CALLS = {
    "instances.load": lambda path, *, target=None, budget=None, limits=None, maximise=False,
        mixing=None, mission_time=None, rows=None, sheet=None, availability=False,
        structure=None, columns=None, running=None: 0,
    "instances.from_dict": lambda data: 0,
    "instances.save": lambda instance, path: 0,
    "instances.generate": lambda n, k=None, *, family="table2", seed=0, index=0, target=None: 0,
    "instances.suite": lambda name, data=None: 0,
    "instances.evaluate": lambda instance, allocation, reliabilities=None: 0,
    "instances.Instance.spans": lambda self: 0,
    "instances.Instance.nest": lambda self, counts: 0,
    "instances.Instance.digest": lambda self: 0,
    "instances.Component": lambda name, reliability, cost, min, max, resources, standby=False,
        by_count=None, range=None: 0,
    "instances.Subsystem": lambda name, components, required, max_units, standby=False,
        switch=1, dormancy=0, common_cause=0: 0,
    "instances.table_by_count": lambda instance, subsystem, most=10: 0,
    "instances.Evaluation": lambda cost, reliability, unreliability, resources, violations: 0,
    "solvers.solve": lambda instance, solver="dp", *, time_limit=None, memory_limit=None, seed=0,
        threads=1, params=None, max_evaluations=None: 0,
    "solvers.frontier": lambda instance, low=None, high=None, *, time_limit=None: 0,
    "solvers.available": lambda: 0,
    "solvers.export": lambda instance, path, *, time_limit=60: 0,
    "solvers.Options": lambda *, time_limit=float("inf"), memory_limit=None, seed=0, threads=1,
        params=..., max_evaluations=None: 0,
    "solvers.Options.evaluate": lambda self, x, reliabilities=None: 0,
    "solvers.Options.report": lambda self, x, evaluations=None, *, reliabilities=None: 0,
    "solvers.Result": lambda status, allocation=None, bound=None, nodes=None, cost=None,
        reliability=None, unreliability=None, time_s=None, message="", evaluations=None, model="",
        columns=None, backend_calls=None, reliabilities=None: 0,
    "harness.run": lambda sources=None, *, n=None, k=None, family=None, count=None, suite=None,
        target=None, goal=None, solvers=("groebner", "groebner-bounded", "dp", "milp"),
        time_limit=60, memory_limit=None, seed=0, threads=1, params=None, repeat=1, jobs=1,
        scheduler=None, out=None, progress=None, solver_seed=None, max_evaluations=None,
        config=None, data=None, redo=(), referee=True: 0,
    "harness.load_run": lambda folder: 0,
    "harness.Run.instance": lambda self, name: 0,
    "harness.Run.allocation": lambda self, instance, solver, repeat=0: 0,
    "harness.Run.reliabilities": lambda self, instance, solver, repeat=0: 0,
    "harness.Progress.notice": lambda self, text: 0,
    "harness.Progress.started": lambda self, folder, total, stored: 0,
    "harness.Progress.advanced": lambda self: 0,
    "harness.rerun_paper": lambda tables=(1, 2, 3), *, time_limit=60, jobs=1, out=None,
        progress=None: 0,
    "harness.write_report": lambda run: 0,
    "harness.report_tables": lambda run: 0,
    "harness.compare": lambda old, new, *, threshold=1.5, max_gap_increase=None,
        max_unreliability_ratio=None, strict=False: 0,
    "harness.check": lambda source, design, *, target=None, goal=None, solvers="dp", time_limit=60,
        memory_limit=None, seed=0, solver_seed=None, max_evaluations=None, threads=1, params=None,
        progress=None, reliabilities=None: 0,
    "harness.merge": lambda runs, out: 0,
    "harness.Comparison": lambda ratios, failures, warnings, checked="": 0,
    "harness.save_bill": lambda instance, result, path, *, warnings=(): 0,
}  # fmt: skip

# Exported names that a program is given or subclasses, and does not call.
OTHER_NAMES = {
    "instances": "UNBOUNDED InputError InputWarning Instance",
    "solvers": "Solver",
    "harness": "Check Progress Run",
}

ATTRIBUTES = {
    "instances.Instance": "n k name objective target limits mixing offsets reliability "
    "unreliability cost resources lower upper required max_units features subsystems structure "
    "waiting dormancy common_cause running by_count ranges tabled "
    "standby switch origin spans nest digest",
    "instances.Component": "name reliability cost min max resources standby by_count range",
    "instances.Subsystem": "name components required max_units standby switch dormancy "
    "common_cause",
    "instances.Evaluation": "cost reliability unreliability resources violations feasible",
    "solvers.Options": "time_limit memory_limit seed threads params max_evaluations "
    "evaluate report",
    "solvers.Result": "status allocation bound nodes cost reliability unreliability time_s message "
    "evaluations model columns backend_calls reliabilities",
    "harness.Run": "rows summary traces ok problems missing instance allocation reliabilities",
    "harness.Check": "instance allocation bill cost reliability unreliability resources violations "
    "standings warnings feasible optimum gap changes as_listed downtime_hours_per_year "
    "reliabilities slack within_rounding",
    "harness.Comparison": "ok ratios failures warnings checked to_json to_markdown",
    "harness.Progress": "notice started advanced",
}
# These lack an underscore because other modules use them. The manual does not offer them.
INTERNAL_ATTRIBUTES = {
    "instances.Instance": "amounts component_names subsystem_names exact_diagram exact_reliability "
    "largest_count most_types",
    "harness.Run": "design",
}

COLUMNS = {
    "rows": "instance n k family objective file digest solver repeat host status bound nodes "
    "verdict cost reliability unreliability gap gap_to time_s cpu_s peak_mb message log "
    "evaluations time_to_best_s evaluations_to_best model columns backend_calls",
    "summary": "family n k solver heuristic solves solved confirmed failed unsupported designs "
    "nodes_mean gap_mean gap_max gap_to peak_mb_max time_median_s time_sgm_s model",
    "traces": "instance solver repeat time_s evaluations cost reliability unreliability file",
}

SIZES = "--n --k --family --count --seed --suite --data"
READING = "--mission-time --rows --sheet --column --availability --structure --running"
LIMITS = f"{READING} --budget --limit --no-mixing"
SOLVING = (
    "--target --maximise --solver --time-limit --memory-limit --seed --solver-seed "
    "--max-evaluations --threads --param"
)
COMMANDS = {
    "run": f"files {SIZES} {LIMITS} {SOLVING} --repeat --jobs --scheduler --out --config --redo "
    "--no-referee",
    "merge": "folders --out",
    "solve": f"files {LIMITS} {SOLVING} --json --csv --xlsx",
    "check": f"file design {LIMITS} {SOLVING} --json",
    "frontier": f"file {LIMITS} --from --to --time-limit --csv --plot",
    "generate": f"{SIZES} --target --out",
    "export": f"file {LIMITS} --target --maximise --out --time-limit",
    "solvers": "",
    "basis": f"file {READING} --4ti2",
    "paper": "--table --time-limit --jobs --out",
    "report": "folder",
    "compare": "old new --threshold --max-gap-increase --max-unreliability-ratio --strict "
    "--json --markdown",
    "speed": "--only --out --data",
}

# Each solver, with its parameters.
SOLVERS = {
    "groebner": "",
    "groebner-bounded": "",
    "groebner-first": "",
    "greedy": "",
    "dp": "",
    "milp": "backend columns",
    "bnb": "",
    "continuous": "",
    "ga": "population mutations patience starts",
    "tabu": "steps neighbours tenure patience",
    "aco": "ants neighbours evaporation patience rounds",
    "de": "population generations starts spares",
    "repyability": "max_units",
}

# Each family, with an n and the start of the digest that its release gave that instance.
FAMILIES = {
    "table1": (3, "94d8be"),
    "table2": (3, "125e63"),
    "table3": (3, "baf997"),
    "cents": (3, "a78076"),
    "many-types": (3, "b9bae8"),
    "identical": (3, "2a516b"),
    "weak": (3, "11cab0"),
    "nines": (3, "645e6b"),
    "two-limits": (5, "8f89e6"),
    "three-limits": (5, "4fc413"),
    "two-limits-cents": (5, "6c4393"),
    "three-limits-cents": (5, "6713fc"),
    "ladder": (5, "f28d8b"),
    "catalogue": (5, "6da7ad"),
    "trains": (5, "9f4213"),
    "strategies": (5, "5d9987"),
    "nonlinear": (5, "868e8e"),
}
# The same for a suite's first instance. The files of `feng` do not come with the project.
SUITES = {"fyffe": "b586d5", "fyffe-unmixed": "72bcfd", "feng": None, "rrap": "d4e837"}
SPEED_PARTS = (
    "solvers limits catalogue tables networks modules feng families peer continuous evaluator "
    "harness"
)


def offered(name):
    package, *path = name.split(".")
    return reduce(getattr, path, globals()[package])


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
    assert breaks(CALLS[name], offered(name)) == []
    parameters = {each for each in inspect.signature(offered(name)).parameters if each[0] != "_"}
    assert parameters == set(inspect.signature(CALLS[name]).parameters)


@pytest.mark.parametrize("package", OTHER_NAMES)
def test_exported_names(package):
    called = {name.split(".")[1] for name in CALLS if name.startswith(package)}
    assert set(offered(package).__all__) == called | set(OTHER_NAMES[package].split())


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_attributes(name):
    owner = offered(name)
    public = {each for each in (*vars(owner), *owner.__annotations__) if each[0] != "_"}
    assert public - set(INTERNAL_ATTRIBUTES.get(name, "").split()) == set(ATTRIBUTES[name].split())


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


def test_commands_and_flags():
    bench = typer.main.get_command(app)
    assert [each.opts for each in bench.params] == [["--version"]]
    flags = {
        name: {flag for each in command.params for flag in each.opts + each.secondary_opts}
        for name, command in bench.commands.items()
    }
    assert flags == {name: set(listed.split()) for name, listed in COMMANDS.items()}


def test_columns():
    run = harness.load_run(DATA / "format-1" / "run")
    for table, names in COLUMNS.items():
        assert set(getattr(run, table).columns) == set(names.split()), table
    ratios = "solver size pairs old_s new_s ratio low high slower"
    assert set(harness.compare(run, run).ratios.columns) == set(ratios.split())


def test_attributes_of_what_calls_return(tmp_path):
    """These objects' classes are not exported, so only what the manual names is offered."""
    pumps = instances.load(EXAMPLES / "pump-station.json")
    network = instances.load(DATA / "cases" / "structures" / "bridge.json")
    scores = []
    solvers.solve(pumps, lambda _, options: scores.append(options.evaluate(pumps.upper)))
    points = solvers.frontier(pumps)
    for owner, names in (
        (pumps.origin, "account measure"),
        (network.structure, "text"),
        (scores[0], "cost reliability unreliability resources violation feasible"),
        (points, "nines complete"),
        (points[0], "cost reliability unreliability allocation"),
        (solvers.available()[0], "name summary exact supports"),
        (solvers.export(pumps, tmp_path / "model.lp"), "model map columns scale notes"),
        (harness.load_run(DATA / "format-1" / "run"), "manifest folder"),
    ):
        assert set(names.split()) <= set(dir(owner))
    assert issubclass(instances.InputError, ValueError)


def test_solvers_and_their_parameters():
    built_in = {each.name: set(each.parameters) for each in solvers.available() if each.built_in}
    assert built_in == {name: set(listed.split()) for name, listed in SOLVERS.items()}


def test_families_suites_and_parts_of_the_speed_comparison():
    assert set(generators.FAMILIES) == set(FAMILIES)
    assert set(suites.SUITES) == set(SUITES)
    assert set(sections.PARTS) == set(SPEED_PARTS.split())
    for family, (n, digest) in FAMILIES.items():
        assert instances.generate(n, family=family).digest().startswith(digest), family
    for name, digest in SUITES.items():
        if digest:
            assert instances.suite(name)[0].digest().startswith(digest), name
