"""One solve as it is stored, and the harness's own check of what the solver said."""

import json
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from harness.judging.improvements import Design, Point, true_improvements
from harness.workers.messages import Answer
from instances import Evaluation, Instance
from instances.evaluation.exact import reliability_bound
from instances.evaluation.extremes import why_infeasible
from instances.model.decimals import as_decimal, plain
from instances.model.schema import Allocation
from solvers import Result

FLOAT_SLACK = Decimal("1e-12")
"""The relative error allowed to a cost or bound that a solver states as a float."""
_LEFT_OUT_IF_EMPTY = ("evaluations", "trace", "traced_best", "design", "model")
_LEFT_OUT_IF_NONE = ("columns", "backend_calls")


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
    evaluations: int | None = None
    trace: tuple[Point, ...] = ()
    """Empty where the solver only returned a design. A journal holds only the last in memory."""
    traced_best: Allocation | None = None
    """The design at the trace's end, where the row's own is a worse or an invalid one, or none."""
    design: Allocation | None = None
    """Only of a `witness`, which has no line of its own."""
    model: str = ""
    """This and the next two are a MILP solver's own account, as in `Result`."""
    columns: int | None = None
    backend_calls: int | None = None

    @property
    def last_point(self) -> Point | None:
        return self.trace[-1] if self.trace else None

    @property
    def witness(self) -> "Record | None":
        """`traced_best`, as a solve that claims nothing."""
        if not (self.traced_best and (last := self.last_point)):
            return None
        return Record(
            self.file, self.solver, self.repeat, "feasible", True,
            last.cost, last.reliability, last.unreliability, design=self.traced_best,
        )  # fmt: skip

    def as_line(self, allocation: Allocation | None) -> str:
        content = {
            name: value
            for name in self.__slots__
            if (value := getattr(self, name)) or name not in _LEFT_OUT_IF_EMPTY
            if value is not None or name not in _LEFT_OUT_IF_NONE
        }
        return json.dumps(
            content | {"allocation": allocation}, default=plain, separators=(",", ":")
        )

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Record":
        known = {name: content[name] for name in cls.__slots__ if name in content}
        exact: dict[str, Any] = {
            name: Decimal(known[name]) for name in ("cost", "bound") if known.get(name)
        }
        exact["trace"] = tuple(
            Point(time_s, evaluations, Decimal(cost), *chances)
            for time_s, evaluations, cost, *chances in known.get("trace", ())
        )
        return cls(**known | exact)


def check(
    instance: Instance, file: str, solver: str, repeat: int, answer: Answer
) -> tuple[Record, Allocation | None]:
    """Evaluate the designs exactly, and hold the solver's own figures against that."""
    trace = true_improvements(instance, (Design.of(instance, *each) for each in answer.trace))
    result, design = _answered(instance, answer, trace[-1] if trace else None)
    message, valid, found = result.message, False if answer.malformed else None, None
    if design:
        found = design.found
        faults = [*found.violations, *_misstatements(instance, result, found)]
        valid, message = not faults, "; ".join(faults) or message
    elif result.status == "infeasible" and not message and not trace:
        message = why_infeasible(instance)
    if trace and design and valid and design.beats(trace[-1], instance):
        trace.append(design)
    outdone = trace and not (design and valid and not trace[-1].beats(design, instance))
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
        evaluations=result.evaluations or None,
        trace=tuple(each.point for each in trace),
        traced_best=instance.nest(trace[-1].counts) if outdone else None,
        model=result.model,
        columns=result.columns,
        backend_calls=result.backend_calls,
    )
    return record, instance.nest(design.counts) if design else None


def _answered(
    instance: Instance, answer: Answer, traced: Design | None
) -> tuple[Result, Design | None]:
    """A solve's result and design: the one returned, unless the best `traced` takes its place.

    It never takes the place of a claim or of a faulty answer, which must be judged as they are.
    """
    result, returned = answer.result, None
    if result.allocation is not None:
        returned = Design.of(instance, result.time_s, result.evaluations, result.allocation)
    if answer.malformed or result.status in ("optimal", "infeasible"):
        return result, returned
    if returned is None:
        note = ""
    elif (
        not traced
        or not returned.found.feasible
        or _misstatements(instance, result, returned.found)
    ):
        return result, returned
    elif traced.beats(returned, instance):
        note = "returned a worse design than its best, which is kept"
    elif answer.late and returned.beats(traced, instance):
        note = "its best design within the time limit is kept"
    else:
        return result, returned
    message = "; ".join(filter(None, [result.message, note]))
    return replace(result, cost=None, reliability=None, unreliability=None, message=message), traced


def _misstatements(instance: Instance, result: Result, found: Evaluation) -> list[str]:
    faults = []
    if result.cost is not None:
        slack = FLOAT_SLACK * found.cost if isinstance(result.cost, float) else 0
        if abs(as_decimal(result.cost) - found.cost) > slack:
            faults.append(f"states a cost of {result.cost}, but it is {plain(found.cost)}")
    for name in ("reliability", "unreliability"):
        stated, true = getattr(result, name), getattr(found, name)
        if stated is not None and abs(stated - true) > 1e-12 + 1e-9 * min(true, 1 - true):
            word = name.replace("reliability", instance.origin.measure)
            faults.append(f"states a{'n' * (word[0] != 'r')} {word} of {stated}, but it is {true}")
    return faults
