"""Other solvers find the instance's optimum in the exported file."""

import csv
import json
import math
import os
import re
import shutil
import subprocess
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import highspy
import pytest
from typer import BadParameter

import instances
import solvers
from harness.cli import export as command
from harness.cli import flags
from solvers import export
from solvers.milp.backends import highs
from tests import oracle
from tests.solvers.milp.pricing.test_pricing import limited_problem
from tests.support import part, reference_cases, system

needs_solvers = pytest.mark.skipif(
    not (shutil.which("cbc") and shutil.which("glpsol")) and not os.environ.get("CI"),
    reason="needs CBC and GLPK",
)


def mapped(done):
    return list(csv.DictReader(done.map.read_text(encoding="utf-8-sig").splitlines()))


def by_cbc(done):
    """The objective and the design, or None."""
    answer = done.model.with_suffix(".txt")
    subprocess.run(["cbc", done.model, "solve", "solu", answer], check=True, capture_output=True)
    head, *lines = answer.read_text().splitlines()
    if "nfeasible" in head:
        return None
    taken = {words[1] for words in map(str.split, lines) if float(words[2]) > 0.5}
    design = [json.loads(row["counts"]) for row in mapped(done) if row["column"] in taken]
    return float(head.split()[-1]), design


def by_glpk(done):
    answer = done.model.with_suffix(".txt")
    form = "--lp" if done.model.suffix == ".lp" else "--freemps"
    subprocess.run(["glpsol", form, done.model, "-o", answer], check=True, capture_output=True)
    text = answer.read_text()
    return float(re.search(r"objective = (\S+)", text)[1]) if "OPTIMAL" in text else None


@needs_solvers
@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_the_files_optimum_is_the_instances(ending, tmp_path):
    cases = reference_cases("core") + reference_cases("extended")
    names = {"decimal-costs", "free-part", "nines-12", "target-one", "budget-ample", "infeasible"}
    problems = [instances.load(case["path"]) for case in cases if case["name"] in names]
    problems += [instances.from_dict(limited_problem(seed)) for seed in range(8)]
    endless = [part(0.9, 2.5), part(0.7, 1)]
    problems.append(instances.from_dict(system(endless, endless, [part(0.8, 3)], target=0.9995)))
    problems.append(instances.from_dict(system([part(0.9, 0, 3)], target=0.95)))
    for instance in problems:
        done, best = export(instance, tmp_path / f"m.{ending}"), solvers.solve(instance, "milp")
        if best.status == "infeasible":
            assert by_cbc(done) is None
            assert by_glpk(done) is None
            continue
        maximising = instance.objective != "min-cost"
        expected = best.cost * (done.scale or 1)
        if maximising:
            expected = -math.log1p(-best.unreliability) * float(done.scale)
        objective, design = by_cbc(done)
        assert [objective, by_glpk(done)] == pytest.approx([float(expected)] * 2)
        found = instances.evaluate(instance, design)
        assert found.feasible
        if maximising:
            assert found.unreliability == best.unreliability
        else:
            assert found.cost == best.cost


@needs_solvers
def test_networks_and_standby_map_back_to_their_optima(tmp_path):
    for place, case in enumerate(reference_cases("structures")):
        if case["name"] == "bridge-just-missed":  # Tolerances decide it.
            continue
        instance = instances.load(case["path"])
        done = export(instance, tmp_path / ("m.lp" if place % 2 else "m.mps"))
        if (answer := by_cbc(done)) is None:
            assert case["status"] == "infeasible"
            continue
        objective, found = answer[0], instances.evaluate(instance, answer[1])
        assert found.feasible, case["name"]
        if case["cost"]:
            assert found.cost == Decimal(case["cost"]), case["name"]
            assert objective == found.cost * (done.scale or 1), case["name"]
        else:
            assert found.unreliability == pytest.approx(float(case["unreliability"]), 1e-9, 0)
            lost = found.unreliability if instance.structure else -math.log(found.reliability)
            assert objective == pytest.approx(lost * float(done.scale))


def priced_in(step, structure=None):
    prices = [(1, 3), (2, 5), (1, 2)]
    subsystems = [[part(0.7, a * step, 3), part(0.9, b * step, 3)] for a, b in prices]
    return system(*subsystems, target=0.9, **({"structure": structure} if structure else {}))


@needs_solvers
@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize("structure", [None, "(1 | 2) & 3"])
def test_no_tolerance_hides_a_step_of_tiny_or_huge_costs(structure, ending, tmp_path):
    steps = oracle.optimum(priced_in(1, structure))  # by brute force
    for step in map(Decimal, ["1e-4", "1e-6", "2.5e-12", "1", "3e25"]):
        instance = instances.from_dict(priced_in(step, structure))
        done = export(instance, tmp_path / f"m.{ending}")
        objective, design = by_cbc(done)
        least = steps * Fraction(step)
        assert instances.evaluate(instance, design).cost == least
        assert objective == least * Fraction(done.scale or 1)
        assert by_glpk(done) == pytest.approx(objective, rel=1e-9)
        assert "No scale is safe" not in done.model.read_text()


@pytest.mark.parametrize("name", ["m.lp", "m.mps"])
@pytest.mark.parametrize(
    ("costs", "words"),
    [
        (("0.0001", "0.0003"), "cost is objective / 1e+4"),
        (("100", "300"), "The objective is the cost, in the instance's own units"),
        (("0.0001", "5000"), "No scale is safe"),
        (("1e-20", "1e20"), "No scale is safe"),
    ],
)
def test_the_file_and_the_command_state_the_scale(costs, words, name, tmp_path, capsys):
    file = tmp_path / "parts.csv"
    file.write_text("subsystem,reliability,cost,max\na,0.9,{},3\nb,0.9,{},3\n".format(*costs))
    command.export(file, tmp_path / name, goal=flags.GoalFlags(target="0.9"))
    assert words in (tmp_path / name).read_text()
    assert words in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_rows_and_columns_have_the_manuals_names(ending, tmp_path):
    manual = (Path(__file__).parents[2] / "docs/reference/solvers.md").read_text(encoding="utf-8")
    section = manual.split("## The exported model")[1].split("\n#")[0]
    documented = set(re.findall(r"(?:row|column)s? `(\w+)`", section))
    problem = priced_in(1, "(1 | 2) & 3") | {"limits": {"cost": 4010.5}}
    problem["subsystems"][0]["components"][0]["cost"] = 4000.001  # long enough to need carries
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(export(instances.from_dict(problem), tmp_path / f"m.{ending}").model))
    names = [*solver.getLp().row_names_, *solver.getLp().col_names_]
    assert {re.sub(r"\d+", "N", each) for each in names} == {
        re.sub(r"\d+|M", "N", each) for each in documented
    }


def test_a_flow_that_fills_its_column_is_not_shut_out(tmp_path):
    problem = oracle.random_network(1435, wider=True, standby=True, most_designs=200)
    done, solver = export(instances.from_dict(problem), tmp_path / "m.lp"), highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(done.model))
    highs.run(solver)
    expected = float(1 - oracle.optimum(problem)) * float(done.scale)
    assert solver.getInfo().objective_function_value == pytest.approx(expected)


def test_the_map_holds_every_mix_and_no_formula(tmp_path):
    subsystem = {"name": "@pumps", "components": [part(0.9, 1, 3, name='=1+1,"é"')]}
    problem = system(subsystem, target=0.9)
    rows = mapped(export(instances.from_dict(problem), tmp_path / "m.lp"))
    counts = [tuple(json.loads(row["counts"])) for row in rows]
    assert counts == oracle.mixes(problem, subsystem, 3)
    assert rows[1]["mix"] == '2 x =1+1,"é" in @pumps'


@pytest.mark.parametrize(
    ("parts", "goal", "name", "seconds", "words"),
    [
        ([part(0.9, 1, 3)], {"target": 0.9}, "m.txt", 60, ".lp or .mps"),
        ([part(0.9, 5, 3)], {"target": 0.9, "limits": {"cost": 4}}, "m.lp", 60, "no design"),
        ([part(0.000001, 1)], {"target": 0.9}, "m.lp", 0.01, "too large"),
    ],
)
def test_refusals_write_nothing(parts, goal, name, seconds, words, tmp_path):
    with pytest.raises(instances.InputError, match=words):
        export(instances.from_dict(system(parts, **goal)), tmp_path / name, time_limit=seconds)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("target", [0.999999999999, 1])
def test_a_network_that_tolerances_would_decide_is_refused(target, tmp_path):
    problem = system(*[[part(0.9, 1, 12)]] * 2, structure="1 | 2", target=target)
    with pytest.raises(instances.InputError, match="network whose reliability is so near 1"):
        export(instances.from_dict(problem), tmp_path / "m.lp")


def test_a_map_replaces_only_a_map(tmp_path):
    instance = instances.from_dict(system([part(0.9, 1, 3, name="é")], target=0.9))
    done = export(instance, tmp_path / "m.lp")
    assert export(instance, done.model) == done
    done.model.unlink()
    done.map.write_text("my notes")
    with pytest.raises(instances.InputError, match="no map"):
        export(instance, done.model)
    assert done.map.read_text() == "my notes"
    assert not done.model.exists()


def test_the_command_writes_both_files_and_spares_its_input(tmp_path, capsys):
    file, text = tmp_path / "m.lp.columns.csv", "subsystem,reliability,cost\npump,0.9,2\n"
    file.write_text(text)
    with pytest.raises(BadParameter, match="is an input"):
        command.export(file, tmp_path / "m.lp", goal=flags.GoalFlags(target="0.99"))
    command.export(file, tmp_path / "m.mps", goal=flags.GoalFlags(target="0.99"))
    assert file.read_text() == text
    assert "m.mps.columns.csv" in capsys.readouterr().out
    assert {each.name for each in tmp_path.iterdir()} == {file.name, "m.mps", "m.mps.columns.csv"}


def test_the_map_spells_out_control_characters(tmp_path):
    problem = system([part(0.9, 1, 3, name="a\0\x1b[2J\x9b")], target=0.9)
    export(instances.from_dict(problem), tmp_path / "m.lp")
    (table,) = tmp_path.glob("*.csv")
    assert r"a\0\x1b[2J\x9b" in table.read_text(encoding="utf-8")
