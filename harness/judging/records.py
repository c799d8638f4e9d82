"""One solve as it is stored, and the harness's own check of what the solver said."""

import json
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from harness.judging import tolerance
from harness.judging.improvements import FoundDesign, TracePoint, true_improvements
from harness.workers.messages import Answer
from instances import Evaluation, Instance
from instances.evaluation.chosen import Reliabilities
from instances.evaluation.exact import reliability_bound
from instances.evaluation.extremes import why_infeasible
from instances.model.decimals import EXACT, ONE, as_decimal, plain
from instances.model.schema import Allocation
from solvers import Result
from solvers.tracking.excess import over_limits

FLOAT_SLACK = Decimal("1e-12")
"""The relative error that is tolerated in a cost or bound that a solver states as a float."""
# A stated reliability may be off by the first, plus the second times the lesser of R and 1 − R.
# That leaves room for a solver's float arithmetic, but not for a wrong formula.
_ABSOLUTE_TOLERANCE, _RELATIVE_TOLERANCE = 1e-12, 1e-9
_LEFT_OUT_IF_EMPTY = ("evaluations", "trace", "traced_best", "design", "model")
_LEFT_OUT_IF_NONE = ("columns", "backend_calls", "reliabilities", "traced_reliabilities")
_LOOSE_BOUND = "says optimal, but its own bound is not within one part in 10⁹ of its design"


@dataclass(frozen=True, slots=True)
class Record:
    """One solve. Its cost and reliability are the harness's evaluation, never the solver's word.

    The names of the fields are the keys of a journal's lines, so they must not change.
    """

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
    trace: tuple[TracePoint, ...] = ()
    """Empty where the solver only returned a design. A journal holds only the last in memory."""
    traced_best: Allocation | None = None
    """The design at the trace's end, where the row's own is a worse or an invalid one, or none."""
    design: Allocation | None = None
    """Set only in a `witness`, which has no journal line from which to read its design."""
    model: str = ""
    """This and the next two are a MILP solver's own account, as in `Result`."""
    columns: int | None = None
    backend_calls: int | None = None
    reliabilities: Reliabilities | None = None
    """Those of the design, where the instance leaves it to choose them."""
    traced_reliabilities: Reliabilities | None = None
    """Those of `traced_best`."""

    @property
    def last_point(self) -> TracePoint | None:
        return self.trace[-1] if self.trace else None

    @property
    def witness(self) -> "Record | None":
        """`traced_best`, as a solve that claims nothing."""
        if not (self.traced_best and (last := self.last_point)):
            return None
        return Record(
            self.file, self.solver, self.repeat, "feasible", True,
            last.cost, last.reliability, last.unreliability, design=self.traced_best,
            reliabilities=self.traced_reliabilities,
        )  # fmt: skip

    def as_line(self, allocation: Allocation | None) -> str:
        """The solve and its design as one line of JSON, for a journal."""
        content = {}
        for name in self.__slots__:
            value = getattr(self, name)
            if name in _LEFT_OUT_IF_EMPTY and not value:
                continue
            if name in _LEFT_OUT_IF_NONE and value is None:
                continue
            content[name] = value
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
            TracePoint(time_s, evaluations, Decimal(cost), *chances)
            for time_s, evaluations, cost, *chances in known.get("trace", ())
        )
        for name in ("reliabilities", "traced_reliabilities"):
            if known.get(name):
                exact[name] = [list(map(Decimal, each)) for each in known[name]]
        return cls(**known | exact)


def check(
    instance: Instance, file: str, solver: str, repeat: int, answer: Answer
) -> tuple[Record, Allocation | None]:
    """Evaluate a solve's designs exactly, and check the solver's own figures against them.

    Returns the record to store, and the design that belongs to it.
    """
    trace = true_improvements(instance, (FoundDesign.of(instance, *each) for each in answer.trace))
    result, design = _result_and_design(instance, answer, trace[-1] if trace else None)
    message, evaluation = result.message, None
    valid = False if answer.malformed else None
    if design:
        evaluation = design.evaluation
        broken = evaluation.violations
        if broken and instance.ranges:
            broken = (over_limits(instance, evaluation),)
        faults = [*broken, *_misstatements(instance, result, evaluation)]
        valid, message = not faults, "; ".join(faults) or message
    elif result.status == "infeasible" and not message and not trace:
        message = why_infeasible(instance)
    if trace and design and valid and design.beats(trace[-1], instance):
        trace.append(design)
    trace_is_better = trace and (not design or not valid or trace[-1].beats(design, instance))
    status, bound = result.status, result.bound
    if evaluation and valid and status == "optimal":
        if bound is None:
            bound = _implied_bound(instance, evaluation)
        elif instance.ranges and not tolerance.proves(instance, bound, evaluation):
            status, message = "feasible", "; ".join(filter(None, [message, _LOOSE_BOUND]))
    record = Record(
        file,
        solver,
        repeat,
        status,
        valid,
        evaluation.cost if evaluation else None,
        evaluation.reliability if evaluation else None,
        evaluation.unreliability if evaluation else None,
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
        traced_best=instance.nest(trace[-1].counts) if trace_is_better else None,
        model=result.model,
        columns=result.columns,
        backend_calls=result.backend_calls,
        reliabilities=design.reliabilities if design else None,
        traced_reliabilities=trace[-1].reliabilities if trace_is_better else None,
    )
    return record, instance.nest(design.counts) if design else None


def _implied_bound(instance: Instance, evaluation: Evaluation) -> Decimal | float:
    """The bound that a solver claims by calling a design optimal, and stating no bound."""
    minimising = instance.objective == "min-cost"
    if not instance.ranges:
        return evaluation.cost if minimising else reliability_bound(evaluation)
    value = float(evaluation.cost) if minimising else evaluation.unreliability
    least = as_decimal(value * (1 - tolerance.TOLERANCE))
    return least if minimising else EXACT.subtract(ONE, least)


def _result_and_design(
    instance: Instance, answer: Answer, traced: FoundDesign | None
) -> tuple[Result, FoundDesign | None]:
    """A solve's result and design: the one returned, unless the best `traced` takes its place.

    A traced design never replaces a claim or a faulty answer, which must be judged as they are.
    Optima that choose reliabilities lie on a limit, and floats may accept a design beyond it, so
    there a traced design does replace an infeasible one.
    """
    result, returned = answer.result, None
    if result.allocation is not None:
        returned = FoundDesign.of(
            instance, result.time_s, result.evaluations, result.allocation, result.reliabilities
        )
    if answer.malformed or result.status in ("optimal", "infeasible"):
        return result, returned
    if returned is None:
        note = ""
    elif traced and instance.ranges and not returned.evaluation.feasible:
        missed = over_limits(instance, returned.evaluation)
        note = f"kept the last valid design; in the answer, {missed}"
    elif (
        not traced
        or not returned.evaluation.feasible
        or _misstatements(instance, result, returned.evaluation)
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


def _misstatements(instance: Instance, result: Result, evaluation: Evaluation) -> list[str]:
    """A message for each figure that the solver stated, and the exact evaluation contradicts."""
    faults = []
    if result.cost is not None:
        slack = FLOAT_SLACK * evaluation.cost if isinstance(result.cost, float) else 0
        if abs(as_decimal(result.cost) - evaluation.cost) > slack:
            faults.append(f"states a cost of {result.cost}, but it is {plain(evaluation.cost)}")
    for name in ("reliability", "unreliability"):
        stated, true = getattr(result, name), getattr(evaluation, name)
        tolerance = _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * min(true, 1 - true)
        if stated is not None and abs(stated - true) > tolerance:
            word = name.replace("reliability", instance.origin.measure)
            article = "a" if word.startswith("r") else "an"
            faults.append(f"states {article} {word} of {stated}, but it is {true}")
    return faults
