"""`bench solve` and `bench check`, where the design chooses reliabilities."""

import json
import math
from decimal import Decimal
from functools import cache

import pytest

import harness
import instances
import solvers
from harness.designs.reading.files import read_design
from harness.designs.solving.runner import SolveRunner
from harness.workers.answers import in_plain_types
from harness.workers.messages import Answer
from instances import InputError
from instances.evaluation.extremes import why_infeasible
from tests.support import bench_here, part, system

RANGE = {"min": 0.2, "max": 0.99, "cost_exponent": 1}


def one_unit(**goal):
    """A unit that costs 1 / −ln r. A budget of B buys the reliability e^(−1/B)."""
    return instances.from_dict(system([part(RANGE, 1, 1)], **goal))


def within(budget):
    return one_unit(objective="max-reliability", limits={"cost": budget})


@cache
def series():
    return instances.suite("rrap")[0]


def said(*words):
    return " ".join(bench_here(*words).stdout.split())


def check(instance, written):
    return harness.check(instance, [1], reliabilities=[Decimal(written)])


@pytest.fixture(autouse=True)
def no_worker(monkeypatch):
    """Solve in this process, since a worker for each check would take seconds."""

    def solve(self, spec, instance):
        return Answer(in_plain_types(solvers.solve(instance, spec.name), instance))

    monkeypatch.setattr(SolveRunner, "prepare", lambda self, spec: None)
    monkeypatch.setattr(SolveRunner, "solve", solve)


@pytest.fixture
def saved(tmp_path):
    def save(instance):
        instances.save(instance, tmp_path / "instance.json")
        return tmp_path / "instance.json"

    return save


def test_every_saved_form_reads_back_as_optimal(saved, tmp_path):
    file, forms = saved(series()), [tmp_path / name for name in ("a.json", "a.csv", "a.xlsx")]
    forms[0].write_text(said("solve", file, "--json", "--csv", forms[1], "--xlsx", forms[2]))
    solved = json.loads(forms[0].read_text(), parse_float=Decimal)
    assert solved["verdict"] == "unconfirmed"  # No second solver ran.
    for form in forms:
        found = harness.check(file, form)
        assert found.reliabilities == solved["reliabilities"]
        assert found.standings[0].verdict == "optimal"
        assert found.warnings == ()


def test_a_workbook_keeps_more_digits_than_a_cell_holds(tmp_path):
    long = Decimal("0.90483741803595957316")  # e^(−0.1), rounded down
    result = solvers.Result("feasible", [[1]], reliabilities=[[long]])
    harness.save_bill(one_unit(target=long), result, tmp_path / "a.xlsx")
    assert read_design(tmp_path / "a.xlsx", within(10), pytest.fail).chosen == {0: long}


def test_python_chooses_the_solver_too():
    assert solvers.solve(within(10)).status == "optimal"


def test_solve_states_its_tolerance(saved):
    assert "one part in a billion of its unreliability" in said("solve", saved(within(10)))


def test_a_line_has_its_true_cost_and_the_limit_its_slack():
    found, cost = check(within(10), "0.9"), -1 / math.log(0.9)
    assert float(found.bill.lines[0].uses["cost"]) == pytest.approx(cost)
    assert float(found.slack["cost"]) == pytest.approx(10 - cost)
    assert found.gap == pytest.approx(1 - 0.9 / math.exp(-0.1))


@pytest.mark.parametrize(  # The optimum is 0.904837418036, and the tolerance 9.5e-11.
    ("written", "verdict"), [("0.90483741799", "optimal"), ("0.9048374179", "suboptimal")]
)
def test_the_tolerance_decides_what_is_optimal(written, verdict):
    assert check(within(10), written).standings[0].verdict == verdict


@pytest.mark.parametrize(
    ("instance", "written", "explained"),
    [
        (within(10), "0.905", ("cost",)),  # 0.9045 is below the 0.904837 that the budget buys.
        (within(10), "0.9050", ()),
        (within(10), "0.906", ()),
        (one_unit(target=0.9004), "0.900", ("target",)),
        (one_unit(target=0.9004), "0.9000", ()),
        (one_unit(target=0.991), "0.99", ()),  # 0.995 is outside the range.
    ],
)
def test_rounding_explains_half_a_unit_of_the_last_digit(instance, written, explained):
    found = check(instance, written)
    assert not found.feasible
    assert found.within_rounding == explained
    assert ("rounding" in found.violations[0]) == bool(explained)


@pytest.mark.parametrize(
    "text", ['{"allocation": [1], "reliabilities": [0.9050]}', "subsystem,n,r\n1,1,0.9050\n"]
)
def test_a_file_keeps_trailing_zeros(text, tmp_path):
    (tmp_path / "design").write_text(text)
    assert str(read_design(tmp_path / "design", within(10), pytest.fail).chosen[0]) == "0.9050"


def test_a_design_over_budget_is_not_called_better(saved, tmp_path):
    (tmp_path / "a.json").write_text('{"allocation": [1], "reliabilities": [0.905]}')
    words = said("check", saved(within(10)), tmp_path / "a.json")
    assert "higher by 0.000163, which is no improvement" in words  # 0.905 − e^(−0.1)


@pytest.mark.parametrize("text", ["[1]", "subsystem,count\n1,1\n"])
def test_a_design_without_reliabilities_is_refused(text, tmp_path):
    (tmp_path / "design").write_text(text)
    with pytest.raises(InputError, match="has no reliabilities"):
        harness.check(within(10), tmp_path / "design")


def test_a_reliability_outside_its_range_breaks_a_constraint():
    assert "outside its range from 0.2 to 0.99" in check(within(10), "0.1").violations[0]


def test_a_reliability_too_dear_to_price_is_refused_for_its_range():
    with pytest.raises(InputError, match="outside its range"):
        check(within(10), "0." + "9" * 40)


def test_a_count_past_its_table_has_no_slack():
    assert harness.check(series(), [11, 2, 2, 3, 3], reliabilities=[0.7] * 5).slack == {}


def test_with_no_goal_both_questions_are_answered(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(system([part(RANGE, 1, 1)])))
    found = check(tmp_path / "a.json", "0.9")
    # A single unit has one reliability for each cost.
    assert [each.verdict for each in found.standings] == ["optimal", "optimal"]


def test_the_shortfall_has_the_price_of_reliability(saved):
    words = said("solve", saved(one_unit(target=0.95, limits={"cost": 10})))
    assert "would cost 19.49572" in words  # 1 / −ln 0.95
    assert "buys reliability 0.9048374" in words


def test_the_least_cost_is_that_at_the_low_end_of_the_range():
    assert "at least 0.62133493" in why_infeasible(within(0.5))  # 1 / −ln 0.2
    assert "at least" not in why_infeasible(one_unit(target=0.9, limits={"cost": 0.7}))


@pytest.mark.parametrize("command", [["frontier"], ["basis"], ["export", "--out", "a.lp"]])
def test_what_cannot_take_ranges_refuses_them_by_name(command, saved, tmp_path):
    done = bench_here(*command, saved(within(10)), cwd=tmp_path)
    assert "reliabilities that the design chooses" in " ".join(done.stderr.split())


def test_a_table_by_count_is_refused():
    with pytest.raises(InputError, match="design chooses"):
        instances.table_by_count(within(10), 0)
