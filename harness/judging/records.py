"""One solve as it is stored, and the harness's own check of what the solver said."""

import json
from dataclasses import dataclass, fields
from decimal import Decimal
from typing import Any

from harness.workers.messages import Answer
from instances import Evaluation, Instance, evaluate
from instances.evaluation.exact import reliability_bound
from instances.evaluation.extremes import why_infeasible
from instances.model.decimals import as_decimal, plain
from instances.model.schema import Allocation
from solvers import Result

FLOAT_SLACK = Decimal("1e-12")
"""The relative error allowed to a cost or bound that a solver states as a float."""


@dataclass(frozen=True, slots=True)
class Record:
    """Cost and reliability are the harness's evaluation, never the solver's word."""

    file: str
    """The stem of the instance's file in the run folder, which identifies it there."""
    solver: str
    repeat: int
    status: str
    valid: bool | None = None
    """None where there is no design."""
    cost: Decimal | None = None
    reliability: float | None = None
    unreliability: float | None = None
    bound: Decimal | None = None
    bound_is_float: bool = False
    nodes: int | None = None
    time_s: float | None = None
    cpu_s: float | None = None
    peak_mb: float | None = None
    host: str = ""
    message: str = ""
    log: str = ""

    def as_line(self, allocation: Allocation | None) -> str:
        content = {field.name: getattr(self, field.name) for field in fields(self)}
        return json.dumps(
            content | {"allocation": allocation}, default=plain, separators=(",", ":")
        )

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Record":
        known = {name: content[name] for name in cls.__slots__ if name in content}
        exact: dict[str, Any] = {
            name: Decimal(known[name]) for name in ("cost", "bound") if known.get(name)
        }
        return cls(**known | exact)


def check(
    instance: Instance, file: str, solver: str, repeat: int, answer: Answer
) -> tuple[Record, Allocation | None]:
    """Evaluate the design exactly, and hold the solver's own figures against that."""
    result, message = answer.result, answer.result.message
    found, valid, allocation = None, False if answer.malformed else None, None
    if result.allocation is not None:
        found, allocation = evaluate(instance, result.allocation), instance.nest(result.allocation)
        faults = [*found.violations, *_misstatements(result, found)]
        valid, message = not faults, "; ".join(faults) or message
    elif result.status == "infeasible" and not message:
        message = why_infeasible(instance)
    bound = result.bound
    if found and valid and result.status == "optimal" and bound is None:
        bound = found.cost if instance.objective == "min-cost" else reliability_bound(found)
    record = Record(
        file,
        solver,
        repeat,
        result.status,
        valid,
        found.cost if found else None,
        found.reliability if found else None,
        found.unreliability if found else None,
        None if bound is None else as_decimal(bound),
        isinstance(bound, float),
        result.nodes,
        result.time_s,
        answer.cpu_s,
        None if answer.peak_bytes is None else round(answer.peak_bytes / 2**20, 3),
        answer.host,
        message,
    )
    return record, allocation


def _misstatements(result: Result, found: Evaluation) -> list[str]:
    faults = []
    if result.cost is not None:
        slack = FLOAT_SLACK * found.cost if isinstance(result.cost, float) else 0
        if abs(as_decimal(result.cost) - found.cost) > slack:
            faults.append(f"states a cost of {result.cost}, but it is {plain(found.cost)}")
    for name in ("reliability", "unreliability"):
        stated, true = getattr(result, name), getattr(found, name)
        if stated is not None and abs(stated - true) > 1e-12 + 1e-9 * min(true, 1 - true):
            faults.append(f"states a {name} of {stated}, but it is {true}")
    return faults
