"""Verdicts on made-up solves. The expected ones follow from the rules in `verdicts.judge`."""

from decimal import Decimal

import pytest

from harness.judging.records import Record
from harness.judging.verdicts import judge


def solve(solver, status, cost=None, reliability=0.95, valid=True, **more):
    if cost is None:
        return Record("x", solver, 0, status, **more)
    return Record(
        "x", solver, 0, status, valid, Decimal(cost), reliability, 1 - reliability, **more
    )


def verdicts(*records, maximising=False, published=None, tiebreak=lambda a, b: 0):
    return [each.verdict for each in judge(records, maximising, published, tiebreak)]


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        ([("a", "optimal", 5), ("a", "optimal", 5)], "unconfirmed unconfirmed"),
        (
            [("a", "optimal", 5), ("b", "feasible", 5), ("c", "timeout", 6)],
            "unconfirmed confirmed suboptimal",
        ),
        (
            [("a", "optimal", 6), ("b", "optimal", 6), ("c", "feasible", 5)],
            "refuted refuted unconfirmed",
        ),
        ([("a", "optimal", "5.000000000000000000001"), ("b", "optimal", 5)], "refuted unconfirmed"),
        ([("a", "optimal", 5), ("b", "optimal", 1, 0.5, False)], "unconfirmed invalid"),
        ([("a", "infeasible"), ("b", "infeasible"), ("c", "timeout")], "confirmed confirmed none"),
        ([("a", "infeasible"), ("b", "timeout", 5)], "refuted unconfirmed"),
    ],
)
def test_verdicts(records, expected):
    assert verdicts(*(solve(*each) for each in records)) == expected.split()


def test_only_a_float_bound_may_have_a_rounding_error():
    bound = Decimal("0.30000000000000004")
    assert verdicts(solve("a", "timeout", "0.3", bound=bound)) == ["refuted"]
    assert verdicts(solve("a", "timeout", "0.3", bound=bound, bound_is_float=True)) == [
        "unconfirmed"
    ]


def test_reliabilities_that_round_alike_are_compared_exactly():
    def b_is_better(first, second):
        return (first.solver == "b") - (second.solver == "b")

    records = solve("a", "optimal", 5), solve("b", "optimal", 6)
    assert verdicts(*records, maximising=True) == ["confirmed", "confirmed"]
    assert verdicts(*records, maximising=True, tiebreak=b_is_better) == ["refuted", "unconfirmed"]


@pytest.mark.parametrize(
    ("reliability", "verdict"),
    [(0.970015, "confirmed"), (0.9699, "refuted"), (0.9702, "unconfirmed")],
)
def test_a_published_optimum_counts_to_its_printed_digits(reliability, verdict):
    record = solve("a", "optimal", 5, reliability)
    assert verdicts(record, maximising=True, published=Decimal("0.9700")) == [verdict]


@pytest.mark.parametrize(
    ("status", "reliability", "verdict"),
    [
        ("optimal", 0.97, "unconfirmed"),
        ("optimal", 0.96995, "unconfirmed"),
        ("optimal", 0.98, "unconfirmed"),
        ("optimal", 0.9698, "refuted"),
        ("feasible", 0.97, "unconfirmed"),
        ("feasible", 0.9698, "suboptimal"),
        ("infeasible", None, "refuted"),
    ],
)
def test_a_published_design_refutes_but_proves_nothing(status, reliability, verdict):
    record = solve("a", status, reliability and 5, reliability)
    (found,) = judge([record], True, None, lambda a, b: 0, published_design=Decimal("0.9700"))
    assert found.verdict == verdict
    assert (found.gap_to == "optimum") == (status == "optimal" and verdict != "refuted")


def test_a_heuristic_alone_has_no_gap():
    alone, other = solve("a", "feasible", 6), solve("b", "feasible", 5)
    assert [judge(each, False, None, None)[0].gap for each in ([alone], [alone, other])] == [
        None,
        0.2,
    ]


def test_two_settings_of_one_solver_do_not_confirm_each_other():
    records = [Record("f", name, 0, "optimal", True, Decimal(5), 0.9, 0.1) for name in "abc"]

    def verdicts(count):
        found = judge(records[:count], False, None, None, methods={"a": "dp", "b": "dp"})
        return [each.verdict for each in found]

    assert verdicts(2) == ["unconfirmed"] * 2
    assert verdicts(3) == ["confirmed"] * 3
