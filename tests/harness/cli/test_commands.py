import json
import os
import re
import shlex
import subprocess
import sys
from itertools import chain

import pandas as pd
import pytest
import typer

import instances
from harness.cli import app
from harness.studies.speed.sections import PARTS
from instances.generators import FAMILIES
from instances.suites import SUITES
from tests import command_reference
from tests.support import DATA, EXAMPLES, bench, bench_here, part, plugin, system

PUMPS = EXAMPLES / "pump-station.json"
COMMANDS = typer.main.get_command(app).commands


def test_the_main_job(tmp_path):
    done = bench("run", "--n", 15, "--k", 3, cwd=tmp_path)
    (folder,) = tmp_path.glob("results/runs/*")
    rows = pd.read_csv(folder / "runs.csv")
    assert done.returncode == 0
    assert list(rows["solver"]) == ["groebner", "groebner-bounded", "dp", "milp"] * 10
    assert set(rows["verdict"]) == {"confirmed"}
    assert done.stdout.splitlines()[-1] == "All solvers agree: 40 of 40 solves confirmed."
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert list(pd.read_csv(folder / "summary.csv")["solved"]) == [10] * 4
    assert instances.load(folder / "instances" / "table2-n15-k3-s0-i4.json") == instances.generate(
        15, 3, index=4
    )
    assert json.loads((folder / "manifest.json").read_text())["versions"].keys() >= {
        "numba",
        "highspy",
        "pyomo",
    }


def test_only_a_first_run_says_that_it_compiles(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [bench("solve", PUMPS, "--solver", "greedy", env=env) for _ in range(2)]
    assert ["compiling" in each.stderr for each in runs] == [True, False]


def test_bad_usage_gets_one_line_from_a_real_process_too():
    done = bench("run", "--n", 0)
    assert done.returncode == 2, done.stderr
    assert done.stdout == "", done.stderr
    assert done.stderr.count("\n") == 1, done.stderr


def test_help_imports_nothing_heavy():
    code = (
        "import sys, harness.cli; print({'numpy', 'pandas', 'numba', 'pyomo'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def headed(*arguments):
    """The first word of each entry on a help page, by its heading."""
    sections = re.findall(r"^(\S.*):\n((?:  .*\n)+)", bench_here(*arguments).stdout, re.M)
    return {heading: re.findall(r"^  ([\w-]+)", body, re.M) for heading, body in sections}


def test_help_groups_the_commands():
    sections = headed("--help")
    assert sections["Design a system"] == ["solve", "check", "frontier", "export"]
    del sections["Options"]
    assert sorted(chain(*sections.values())) == sorted(COMMANDS)


@pytest.mark.parametrize("command", ["run", "solve", "check", "frontier"])
def test_help_has_each_flag_once_under_a_heading(command):
    sections = headed(command, "--help")
    assert sections.pop("Other") == ["-h"]
    assert "--mission-time" in sections["Reading a file"]
    del sections["Arguments"]
    declared = [each.opts[0] for each in COMMANDS[command].params]
    assert sorted(chain(*sections.values())) == sorted(x for x in declared if x.startswith("-"))


@pytest.mark.parametrize("command", COMMANDS)
def test_help_names_each_value_by_its_meaning_and_not_its_type(command):
    page = bench_here(command, "--help").stdout
    assert re.findall(r"<\S+>|\{\w+\}|\\\[|\b(?:INTEGER|FLOAT|TEXT|PATH|None)\b", page) == []
    for typed, meaning in chain(*COMMANDS[command].sections().values()):
        assert meaning, typed
    for parameter in COMMANDS[command].params:
        if not getattr(parameter, "is_flag", False):
            assert re.fullmatch("[A-Z=]+", parameter.metavar or ""), parameter.name


@pytest.mark.parametrize(
    ("command", "arguments"),
    [("run", "[FILE]..."), ("solve", "FILE..."), ("check", "FILE [DESIGN]")],
)
def test_usage_shows_which_arguments_are_optional_or_repeat(command, arguments):
    usage = bench_here(command, "--help").stdout.splitlines()[0]
    assert usage == f"Usage: bench {command} [OPTIONS] {arguments}"


@pytest.mark.parametrize(
    ("command", "flag", "choices"),
    [("run", "--family", FAMILIES), ("run", "--suite", SUITES), ("speed", "--only", PARTS)],
)
def test_help_lists_every_choice(command, flag, choices):
    (meaning,) = [each.help for each in COMMANDS[command].params if flag in each.opts]
    assert set(choices) - set(re.findall(r"[\w-]+", meaning)) == set()


def test_the_reference_of_the_commands_is_up_to_date():
    saved = command_reference.PAGE.read_text(encoding="utf-8")
    assert saved == command_reference.markdown(), f"Run `{command_reference.REMAKE}`."


def test_a_disagreement_names_a_command_that_repeats_it(tmp_path):
    done = bench_here(
        "run",
        "--n",
        4,
        "--count",
        1,
        "--solver",
        "dp",
        "--solver",
        plugin("claims_optimal"),
        cwd=tmp_path,
    )
    command = shlex.split(done.stdout.split("repeat: ")[1].splitlines()[0])
    again = bench_here(*command[1:], cwd=tmp_path)
    assert done.returncode == 1
    assert again.returncode == 1
    assert "REFUTED: plugins.py:claims_optimal" in again.stdout
    assert (tmp_path / command[2]).is_file()


def test_a_folder_of_cases_with_features_that_some_solvers_lack(tmp_path):
    done = bench_here("run", DATA / "cases" / "extended", "--out", tmp_path)
    rows = pd.read_csv(tmp_path / "runs.csv")
    assert done.returncode == 0
    assert set(rows.query("status != 'unsupported'")["verdict"]) == {"confirmed"}
    assert "Unsupported: groebner cannot take" in done.stdout
    assert "Infeasible: budget-too-small: every design needs cost" in done.stdout


def test_published_optima_confirm_a_lone_solver(tmp_path):
    assert (
        bench_here("run", "--suite", "fyffe", "--solver", "dp", "--out", tmp_path).returncode == 0
    )
    confirmed = pd.read_csv(tmp_path / "runs.csv").query("verdict == 'confirmed'")
    assert list(confirmed["instance"]) == [f"fyffe-w{weight}" for weight in (159, 189, 190, 191)]


def test_json_is_all_that_solve_prints():
    done = bench("solve", PUMPS, DATA / "cases" / "core" / "infeasible.json", "--json")
    solved, infeasible = map(json.loads, done.stdout.splitlines())
    assert done.returncode == 0
    assert (
        solved.items()
        >= {
            "instance": "pump-station",
            "cost": 32,
            "bound": 32,
            "allocation": [[2, 0], [2, 0]],
        }.items()
    )
    assert solved["reliability"] == 0.99261225
    assert solved["unreliability"] == 0.00738775
    assert [infeasible[key] for key in ("status", "cost", "allocation")] == [
        "infeasible",
        None,
        None,
    ]


def test_names_stay_text_in_the_terminal_and_in_a_bill(tmp_path):
    parts = [part(0.9999999, 1, 1, name="=1+1")]
    problem = system({"name": "[red]\x1b[2J", "components": parts}, target=0.99999989)
    instances.save(instances.from_dict(problem), tmp_path / "x.json")
    done = bench_here("solve", "x.json", "--csv", "bill.csv", cwd=tmp_path)
    assert "[red]\\x1b[2J" in done.stdout
    assert "reliability: 0.9999999 (target 0.99999989)" in done.stdout
    assert pd.read_csv(tmp_path / "bill.csv")["component"][0] == "'=1+1"


def test_the_frontier_as_table_csv_and_plot(tmp_path):
    done = bench_here(
        "frontier",
        PUMPS,
        "--from",
        0.9,
        "--to",
        "99.9%",
        "--csv",
        "f.csv",
        "--plot",
        "f.pdf",
        cwd=tmp_path,
    )
    points = pd.read_csv(tmp_path / "f.csv")
    assert points["cost"].is_monotonic_increasing
    assert points["reliability"].is_monotonic_increasing
    assert points["reliability"].iloc[-2] < 0.999 <= points["reliability"].iloc[-1]
    assert ["0.99", "32"] in [line.split()[:2] for line in done.stdout.splitlines()]
    assert (tmp_path / "f.pdf").read_bytes().startswith(b"%PDF")


def test_the_frontier_tells_near_designs_apart(tmp_path):
    parts = "subsystem,reliability,cost,max\npump,0.83,100,1\nvalve,0.97,1,7\n"
    (tmp_path / "parts.csv").write_text(parts)
    rows = bench_here("frontier", "parts.csv", cwd=tmp_path).stdout.splitlines()
    shown = [row.split()[1] for row in rows if "valve" in row]
    # There is a design for each count of valves. The last has 0.83 · (1 - 0.03**7), rounded down.
    assert len(set(shown)) == 7
    assert shown[-1] == "0.82999999998"


def test_generate_writes_what_a_sweep_solves_and_overwrites_nothing(tmp_path):
    assert (
        bench_here(
            "generate", "--n", "10:20:5", "--k", "2,3", "--count", 1, "--out", tmp_path
        ).returncode
        == 0
    )
    made = {path.stem: instances.load(path) for path in tmp_path.iterdir()}
    assert made == {
        f"table2-n{n}-k{k}-s0-i0": instances.generate(n, k) for n in (10, 15, 20) for k in (2, 3)
    }
    assert bench_here("generate", "--n", 10, "--target", 0.5, "--out", tmp_path).returncode == 2


def test_a_missing_library_is_told_with_its_cure():
    code = "import sys; sys.modules['repyability'] = None; from harness.cli import main; main()"
    said = subprocess.check_output([sys.executable, "-c", code, "solvers"], text=True)
    assert "pip install repyability" in said


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run --n 0", "n is 0; write a whole number from 1"),
        ("run --n 1e12", "n is 1000000000000; write a whole number from 1 to 1,000,000"),
        ("run --n 1:1000000000000", "the limit is"),
        ("run --n 20:10", "rising"),
        ("run --n 1000000 --k 1000", "components"),
        ("run --n 5 --count 1000000000", "the limit is"),
        ("run --n 5 --count 0", "count is 0"),
        ("run --n 5 --repeat 0", "repeat is 0"),
        ("run --n 5 --solver grobner", "did you mean 'groebner'"),
        ("run --n 5 --solver mine.py", "mine.py:NAME"),
        ("run --n 5 --family table4", "unknown family"),
        ("run --n 5 --target 1.5", "target is 1.5"),
        ("run --n 5 --time-limit nan", "time limit is nan"),
        ("run --n 5 --memory-limit lots", "as in 500M or 2G"),
        ("run --n 5 --param steps", "steps=500"),
        ("run --n 5 --suite fyffe", "one of them"),
        ("run --n 5 --colour", "--colour"),
        ("run", "give a size"),
        ("check", "Missing argument 'FILE'"),
        ("solve", "Missing argument 'FILE'"),
        ("merge a b", "Missing option '--out'"),
        ("solve nothing.json", "nothing.json: no such file"),
        (f"solve {EXAMPLES}/parts.csv", "--target 0.99"),
        (f"solve {EXAMPLES}/parts.csv --limit wieght=3", "did you mean 'weight'"),
        (f"solve {EXAMPLES}/parts.csv --budget 5 --csv {EXAMPLES}/parts.csv", "is an input"),
        (f"solve {EXAMPLES}/parts.csv --budget 5 --csv bill.xlsx", "end its name in .csv"),
        (f"solve {EXAMPLES}/parts.csv --budget 5 --xlsx bill.csv", "end its name in .xlsx"),
        (f"solve {EXAMPLES}/parts.csv --budget 5 --mission-time 6m", "48h, 90d, 5y"),
        ("report .", "not a run folder"),
        ("paper --table 4", "choose from 1, 2, 3"),
        ("speed --only solver", "did you mean 'solvers'"),
    ],
)
def test_bad_usage_gets_one_line_and_status_2(tmp_path, words, message):
    done = bench_here(*words.split(), cwd=tmp_path)
    assert done.returncode == 2, done.stderr
    assert done.stdout == "", done.stderr
    assert done.stderr.count("\n") == 1, done.stderr
    assert message in done.stderr
    assert not list(tmp_path.iterdir())
