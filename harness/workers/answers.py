"""Turns whatever a solver returned into plain types, or says how it is malformed."""

from decimal import Decimal, DecimalException
from fractions import Fraction
from numbers import Real

from instances import InputError, Instance
from instances.evaluation.exact import flatten
from instances.model.decimals import as_decimal, rounded_to
from instances.model.errors import shown
from solvers import Result


def in_plain_types(result: Result, instance: Instance) -> Result:
    needs_design = result.status in ("optimal", "feasible")
    has_design = needs_design or result.allocation is not None
    reliability = _number(result.reliability, "reliability")
    unreliability = _number(result.unreliability, "unreliability")
    bound = _number(result.bound, "bound")
    return Result(
        result.status,
        flatten(instance, result.allocation) if has_design else None,
        bound
        if bound is None or abs(float(bound)) < 1e300
        else None,  # Infinity says "no bound yet".
        _count(result.nodes, "nodes"),
        _number(result.cost, "cost"),
        None if reliability is None else float(reliability),
        None if unreliability is None else float(unreliability),
        result.time_s,
        str(result.message)[:2000],
        _count(result.evaluations, "evaluations"),
        str(result.model)[:100],
        _count(result.columns, "columns"),
        _count(result.backend_calls, "backend_calls"),
    )


def _count(value: object, what: str) -> int | None:
    number = _number(value, what)
    if number is not None and not (0 <= number < 2**63 and number == int(number)):
        raise InputError(f"{what} is {shown(number)}; give a whole number")
    return None if number is None else int(number)


def _number(value: object, what: str) -> Decimal | float | None:
    """A float stays one, since it is allowed the rounding of floats. All else is exact."""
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
