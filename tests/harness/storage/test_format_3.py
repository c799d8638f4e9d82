"""Run folders with designs that choose reliabilities: stored, resumed, compared and merged."""

import json
import shutil
from decimal import Decimal

import pytest

import harness
import instances
from harness.judging.verdicts import CONTINUOUS_REFEREE
from harness.planning import cases
from harness.storage import joining, manifest
from harness.sweep import _specs
from solvers.catalogue.registry import DEFAULT
from tests.support import DATA

RUN = DATA / "format-3" / "run"
RANGED, TABLED = DATA / "cases/continuous/two-of-three.json", DATA / "format-3/instance.json"


def test_format_3_opens_whole(tmp_path):
    run = harness.load_run(shutil.copytree(RUN, tmp_path / "run"))
    assert run.ok
    designs = run.rows.dropna(subset="cost")
    assert list(designs["solver"]) == ["continuous", "guess", "dp"]
    for row in designs.itertuples():
        solve = row.instance, row.solver
        found = instances.evaluate(
            run.instance(row.instance), run.allocation(*solve), run.reliabilities(*solve)
        )
        assert found.unreliability == row.unreliability
    assert run.reliabilities("two-of-three", "guess") == [[Decimal("0.7")]] * 3
    assert run.reliabilities("format-3", "dp") is None
    assert harness.write_report(run.folder).exists()


def with_worse_proof(folder, share):
    """The stored run, in which the optimum of `continuous` fails more often by this share."""
    shutil.copytree(RUN, folder)
    lines = [json.loads(line) for line in (RUN / "solves.jsonl").read_text().splitlines()]
    for line in lines:
        if line.get("reliabilities") and line["status"] == "optimal":
            line["unreliability"] *= 1 + share
    (folder / "solves.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    return folder


@pytest.mark.parametrize(("share", "agree"), [(5e-10, True), (2e-9, False)])
def test_compare_holds_optima_to_the_tolerance(tmp_path, share, agree):
    assert harness.compare(RUN, with_worse_proof(tmp_path / "new", share)).ok == agree


def test_merge_holds_optima_to_the_tolerance(tmp_path):
    merged = harness.merge([RUN, with_worse_proof(tmp_path / "near", 5e-10)], tmp_path / "both")
    assert merged.manifest["format"] == 3
    assert merged.reliabilities("two-of-three", "guess") == [[Decimal("0.7")]] * 3
    with pytest.raises(instances.InputError, match="continuous on two-of-three"):
        harness.merge([RUN, with_worse_proof(tmp_path / "far", 2e-9)], tmp_path / "refused")


def test_runs_with_fixed_reliabilities_merge_into_format_2():
    old = manifest.read(DATA / "format-2" / "run")
    assert joining.joined({"a": old, "b": old})["format"] == 2


@pytest.mark.parametrize(
    ("files", "solvers", "version"),
    [([TABLED], DEFAULT, 2), ([RANGED], ["continuous"], 3),
     ([TABLED, RANGED], [*DEFAULT, "continuous"], 3)],
)  # fmt: skip
def test_the_instances_decide_the_default_solvers_and_the_format(files, solvers, version):
    chosen = cases.given(files, {}, print)
    assert [each.name for each in _specs(DEFAULT, chosen)] == list(solvers)
    assert manifest.create({"params": {}}, chosen, [], {}, lambda _: {}, {})["format"] == version


def test_the_suite_brings_its_published_values_as_designs_and_not_as_optima():
    series, *_ = cases.select(None, None, None, None, None, "rrap", None, None, 0, {}, print)
    assert series.published_design == Decimal("0.931682")
    assert series.published is None


def test_continuous_referees_a_plugin(tmp_path):
    def guess(instance, options):
        from solvers import Result

        if not instance.ranges:
            raise ValueError("warmed up on fixed reliabilities")
        return Result("feasible", [1] * instance.n, reliabilities=[0.7] * instance.n)

    run = harness.run(RANGED, solvers=guess, out=tmp_path / "run")
    (row,) = run.rows.itertuples()
    assert row.message == ""
    assert (row.verdict, row.gap_to) == ("suboptimal", "optimum")
    assert run.reliabilities("two-of-three", CONTINUOUS_REFEREE)
