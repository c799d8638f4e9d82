"""Checking and judging designs that choose reliabilities."""

import json
from decimal import Decimal
from types import SimpleNamespace

import pytest

import instances
from harness.judging import records
from harness.judging.records import Record
from harness.judging.verdicts import judge
from harness.report.values import shown_values
from harness.workers.answers import in_plain_types
from harness.workers.messages import Answer
from solvers import Result
from solvers.tracking import Improvement

# One unit of reliability r costs 1 / −ln r, so the budget of 10 buys r = e^−0.1.
PART = {"reliability": {"min": 0.5, "max": 0.99, "cost_exponent": 1}, "cost": 1, "max": 1}
ONE_PART = instances.from_dict(
    {"objective": "max-reliability", "limits": {"cost": 10}, "subsystems": [{"components": [PART]}]}
)
JUST_OVER = (-1 / Decimal("10.000000000000095")).exp()  # Its cost rounds up to 10 + 1e-13.


def checked(status, returned, traced=None, **stated):
    result = in_plain_types(Result(status, [1], reliabilities=[returned], **stated), ONE_PART)
    trace = (Improvement(0.0, 1, result.allocation, (Decimal(traced),)),) if traced else ()
    return records.check(ONE_PART, "f", "mine", 0, Answer(result, trace=trace))[0]


def test_a_design_without_reliabilities_is_malformed():
    with pytest.raises(instances.InputError, match="has no reliabilities"):
        in_plain_types(Result("feasible", [1]), ONE_PART)


def test_reliabilities_are_stored_with_every_digit():
    record = checked("feasible", Decimal("0.80000000000000000001"), traced="0.7")
    assert record.reliabilities == [[Decimal("0.80000000000000000001")]]
    assert Record.from_json(json.loads(record.as_line([[1]]))) == record


def test_a_design_over_a_limit_says_by_how_much():
    record = checked("feasible", JUST_OVER)
    assert record.valid is False
    assert "over the limit of 10 by 1e-13" in record.message


def test_a_miss_by_rounding_gives_way_to_the_trace():
    record = checked("feasible", JUST_OVER, traced="0.9")
    assert record.valid
    assert record.reliabilities == [[Decimal("0.9")]]
    assert "by 1e-13" in record.message


def test_a_claim_over_a_limit_is_invalid_and_its_trace_is_kept():
    record = checked("optimal", JUST_OVER, traced="0.9")
    assert record.valid is False
    assert record.witness.reliabilities == [[Decimal("0.9")]]


@pytest.mark.parametrize(("room", "status"), [(5e-11, "optimal"), (2e-10, "feasible")])
def test_optimal_needs_a_bound_within_the_tolerance(room, status):
    # The unreliability is 0.1, of which one part in 10⁹ is 1e-10.
    assert checked("optimal", 0.9, bound=0.9 + room).status == status


@pytest.mark.parametrize(("better", "verdict"), [(5e-11, "unconfirmed"), (2e-10, "refuted")])
def test_a_claim_without_a_bound_gets_the_tolerance(better, verdict):
    solves = [checked("optimal", 0.9), checked("feasible", 0.9 + better)]
    assert judge(solves, True, None, None)[0].verdict == verdict


def solve(name, status, above, room=None):
    """A design that fails `above` more often than 3e-8, with a bound `room` below itself."""
    fails = 3e-8 * (1 + above)
    bound = None if room is None else 1 - Decimal(repr(fails * (1 - room)))
    return Record(
        "f", name, 0, status, True, Decimal(1), 1 - fails, fails, bound,
        reliabilities=[[Decimal("0.9")]],
    )  # fmt: skip


@pytest.mark.parametrize(
    ("other", "verdicts"),
    [
        (solve("b", "feasible", 5e-10), ["unconfirmed", "confirmed"]),
        (solve("b", "feasible", 2e-9), ["unconfirmed", "suboptimal"]),
        (solve("b", "feasible", -2e-10), ["unconfirmed", "confirmed"]),  # within the bound
        (solve("b", "feasible", -7e-10), ["refuted", "unconfirmed"]),  # beyond it
        (solve("b", "optimal", 4e-10, room=9e-10), ["confirmed", "confirmed"]),
    ],
)
def test_verdicts_near_a_small_unreliability(other, verdicts):
    found = judge([solve("a", "optimal", 0, room=5e-10), other], True, None, None)
    assert [each.verdict for each in found] == verdicts


def test_gaps_are_zero_within_the_tolerance_and_keep_their_digits_beyond():
    solves = [solve("a", "optimal", 0, room=5e-10)]
    solves += [solve("b", "feasible", above) for above in (-2e-10, 5e-10, 1e-6)]
    gaps = [each.gap for each in judge(solves, True, None, None)]
    assert gaps[:3] == [0, 0, 0]
    assert gaps[3] == pytest.approx(3e-8 * (1e-6 + 2e-10), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("reliability", "verdict"),
    [(0.89993, "refuted"), (0.89996, "unconfirmed"), (0.9, "unconfirmed")],
)
def test_a_published_value_refutes_beyond_half_a_digit_and_confirms_nothing(reliability, verdict):
    claim = checked("optimal", reliability)
    (found,) = judge([claim], True, None, None, published_design=Decimal("0.9000"))
    assert found.verdict == verdict


def test_a_table_does_not_tell_optimal_designs_from_the_optimum():
    row = {"objective": "min-cost", "reference": 10.0, "optimal": 2, "valid": 2}
    row |= dict.fromkeys(["best", "mean", "worst"], 10.000000001)
    assert shown_values([SimpleNamespace(**row)]) == [["10"] * 4]
