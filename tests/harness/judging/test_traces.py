"""What a row and its trace hold. One part of reliability 0.9 and cost 1; the target takes three."""

import json
from decimal import Decimal

import numpy as np
import pytest

import instances
from harness.judging.records import Record, check
from harness.judging.verdicts import judge
from harness.workers.messages import Answer
from solvers import Result
from solvers.tracking import Improvement
from tests.support import part, system

INSTANCE = instances.from_dict(system([part(0.9, 1, 20)], target=Decimal("0.99000000000000000001")))


def checked(status, returned, traced, solver="a", **flags):
    counts = None if returned is None else np.array([returned])
    trace = tuple(Improvement(i / 10, i + 1, np.array([x])) for i, x in enumerate(traced))
    result = Result(status, counts, time_s=1.0, evaluations=50)
    return check(INSTANCE, "f", solver, 0, Answer(result, trace=trace, **flags))


@pytest.mark.parametrize(
    ("status", "returned", "traced", "flags", "row", "steps"),
    [
        ("feasible", 4, [], {}, ("feasible", True, 4), []),
        ("feasible", 4, [6, 6, 7, 4], {}, ("feasible", True, 4), [(6, 1), (4, 4)]),
        ("feasible", 3, [5], {}, ("feasible", True, 3), [(5, 1), (3, 50)]),
        ("feasible", 6, [5, 4], {}, ("feasible", True, 4), [(5, 1), (4, 2)]),
        ("error", None, [5, 2], {}, ("error", True, 5), [(5, 1)]),
        ("memory", None, [2], {}, ("memory", None, None), []),
        ("feasible", 2, [5, 2], {}, ("feasible", False, 2), [(5, 1)]),
        ("timeout", 3, [5], {"late": True}, ("timeout", True, 5), [(5, 1)]),
        ("error", None, [5], {"malformed": True}, ("error", False, None), [(5, 1)]),
    ],
)
def test_the_row_and_the_trace(status, returned, traced, flags, row, steps):
    record, allocation = checked(status, returned, traced, **flags)
    assert (record.status, record.valid, record.cost) == row
    assert allocation == (record.cost and [[record.cost]])
    assert [(each.cost, each.evaluations) for each in record.trace] == steps
    assert Record.from_json(json.loads(record.as_line(allocation))) == record


@pytest.mark.parametrize(("status", "returned"), [("optimal", 5), ("infeasible", None)])
def test_a_solvers_own_trace_refutes_its_claim(status, returned):
    record, _ = checked(status, returned, [4])
    (finding,) = judge([record], False, None, None)
    assert finding.verdict == "refuted"
    assert finding.witness.design == [[4]]


@pytest.mark.parametrize(("status", "returned"), [("error", None), ("feasible", 2)])
def test_a_failed_solves_trace_refutes_another(status, returned):
    claim, failed = checked("optimal", 5, [])[0], checked(status, returned, [4], "b")[0]
    assert judge([claim, failed], False, None, None)[0].verdict == "refuted"


def test_availability_is_called_by_its_name(tmp_path):
    (tmp_path / "parts.csv").write_text("subsystem,part,cost,mtbf,mttr\npump,a,1,900,100\n")
    instance = instances.load(tmp_path / "parts.csv", availability=True, budget=3)
    claim, better, misstated = (
        check(instance, "f", "a", 0, Answer(Result(status, np.array([count]), **more)))[0]
        for status, count, more in (
            ("optimal", 1, {}), ("feasible", 2, {}), ("feasible", 2, {"reliability": 0.5})
        )
    )  # fmt: skip
    assert misstated.message.startswith("states an availability of 0.5")
    found = judge([claim, better], True, None, None, measure=instance.origin.measure)
    assert found[0].reason.startswith("claims that availability 0.9 is optimal")
