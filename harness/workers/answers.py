"""Turns whatever a solver returned into plain types, or says how it is malformed."""

from decimal import Decimal, DecimalException
from fractions import Fraction
from numbers import Real

from instances import InputError, Instance
from instances.evaluation import chosen
from instances.evaluation.exact import flatten
from instances.model.decimals import as_decimal, rounded_to
from instances.model.errors import shown
from solvers import Result

_NO_BOUND = 1e300  # Solvers give infinity, or nearly that, for "no bound yet".
# These texts go into every row of a run, so a solver must not make them huge.
_MAX_MESSAGE_CHARACTERS, _MAX_MODEL_CHARACTERS = 2000, 100


def in_plain_types(result: Result, instance: Instance) -> Result:
    """A copy that the harness can unpickle without the solver's modules. Raises `InputError`."""
    needs_design = result.status in ("optimal", "feasible")
    has_design = needs_design or result.allocation is not None
    reliability = _number(result.reliability, "reliability")
    unreliability = _number(result.unreliability, "unreliability")
    bound = _number(result.bound, "bound")
    if bound is not None and abs(float(bound)) >= _NO_BOUND:
        bound = None
    counts = flatten(instance, result.allocation) if has_design else None
    reliabilities = None
    if counts is not None and instance.ranges:
        values = chosen.chosen(instance, counts, result.reliabilities)
        reliabilities = chosen.nested(instance, values)
    return Result(
        status=result.status,
        allocation=counts,
        reliabilities=reliabilities,
        bound=bound,
        nodes=_count(result.nodes, "nodes"),
        cost=_number(result.cost, "cost"),
        reliability=None if reliability is None else float(reliability),
        unreliability=None if unreliability is None else float(unreliability),
        time_s=result.time_s,
        message=str(result.message)[:_MAX_MESSAGE_CHARACTERS],
        evaluations=_count(result.evaluations, "evaluations"),
        model=str(result.model)[:_MAX_MODEL_CHARACTERS],
        columns=_count(result.columns, "columns"),
        backend_calls=_count(result.backend_calls, "backend_calls"),
    )


def _count(value: object, what: str) -> int | None:
    number = _number(value, what)
    if number is not None and not (0 <= number < 2**63 and number == int(number)):
        raise InputError(f"{what} is {shown(number)}; give a whole number")
    return None if number is None else int(number)


def _number(value: object, what: str) -> Decimal | float | None:
    """A float stays a float, since a claim in floats may be rounded. All else becomes a decimal."""
    if value is None:
        return None
    if isinstance(value, Fraction):
        return rounded_to(200).divide(value.numerator, value.denominator)
    try:
        exact = as_decimal(value) if isinstance(value, Real | Decimal) else Decimal("NaN")
    except DecimalException:
        exact = Decimal("NaN")
    if exact.is_nan():
        raise InputError(f"{what} is {shown(value)}; give a number or None")
    return exact if isinstance(value, int | Decimal) else float(exact)
