"""An outcome in sentences, for the terminal and the workbook alike."""

from collections.abc import Iterable
from decimal import ROUND_DOWN, Decimal

from harness.designs.bill import bill_of
from harness.designs.solving.cross_check import Solved
from harness.designs.solving.shortfall import Shortfall
from harness.formatting import downtime, text
from instances import Instance
from instances.evaluation.extremes import HOW_TO_SEE_THE_BEST
from instances.model.decimals import EXACT, ONE, plain

_HEADLINES = {
    "optimal": "proven optimal",
    "feasible": "a valid design, not proven optimal",
    "timeout": "stopped at the time limit",
    "memory": "stopped at the memory limit",
}
_UNPROVEN = ("feasible", "timeout", "memory")
_ADJECTIVES = {"reliability": "reliable", "availability": "available"}
WITHIN_TOLERANCE = "within one part in a billion"
"""`chosen.OPTIMALITY_TOLERANCE` in words."""
_DIGITS_PAST_NINES = 11  # enough to show a difference of that tolerance


def status(instance: Instance, solved: Solved) -> str:
    """What one solve has shown, and no more."""
    record, verdict = solved.record, solved.finding.verdict
    line = verdict if verdict in ("refuted", "invalid") else _headline(solved)
    if instance.ranges and record.status == "optimal" and not solved.failed:
        line += f", to {WITHIN_TOLERANCE} of its {judged_by(instance)}"
    details = [record.solver] if record.solver else []
    if record.time_s:
        took = text.seconds(record.time_s)
        details.append(f"{took} uncompiled" if solved.uncompiled else took)
    if verdict in ("confirmed", "suboptimal"):
        details.append(verdict)
    if details:
        line += f" ({', '.join(details)})"
    if record.status in ("infeasible", "unsupported") and not solved.failed:
        line += f": {record.message.removesuffix(HOW_TO_SEE_THE_BEST)}"
    if record.status in _UNPROVEN and not solved.failed:
        line += f": {record.message}" if record.message else ""
    if record.status in ("timeout", "memory") and not solved.failed:
        line += _bound(instance, record.bound, instance.objective == "min-cost")
    return line


def judged_by(instance: Instance) -> str:
    """The figure of which the tolerance on optimality is a share."""
    return "cost" if instance.objective == "min-cost" else f"un{instance.origin.measure}"


def reliability(instance: Instance, value: Decimal, beside: Decimal | None = None) -> str:
    """A design's reliability, rounded down. Designs that choose theirs differ in late digits."""
    usual = text.reliability(value, beside)
    if not instance.ranges:
        return usual
    last_place = ONE.scaleb(EXACT.subtract(ONE, value).adjusted() + 1 - _DIGITS_PAST_NINES)
    return max(usual, plain(value.quantize(last_place, ROUND_DOWN, EXACT)), key=len)


def goal(instance: Instance) -> str:
    """The goal in one sentence. Workbooks store it, and `bench check` compares it as text."""
    measure = instance.origin.measure
    best = "cheapest" if instance.objective == "min-cost" else f"most {_ADJECTIVES[measure]}"
    terms = [f"{measure} at least {plain(instance.target)}"] if instance.target else []
    if instance.limits:
        terms.append(_limits(instance, instance.limits))
    if not instance.mixing:
        terms.append("one type in each subsystem")
    if not terms:
        return f"The {best} design."
    return f"The {best} design with {', '.join(terms)}."


def shortfall(instance: Instance, found: Shortfall) -> list[str]:
    """What the target would cost, and what the limits allow."""
    return [_needed(instance, found), _affordable(instance, found.affordable)]


def _needed(instance: Instance, found: Shortfall) -> str:
    record, limits = found.needed.record, instance.limits
    if record.status == "infeasible":
        return f"No budget reaches the target: even with no limits, {record.message}."
    if not record.valid:
        return f"What the target would cost is not known: {_why_no_design(found.needed)}" + (
            f"{_bound(instance, record.bound, minimising=True)}."
        )
    totals = bill_of(instance, found.needed.allocation or [], found.needed.reliabilities).totals
    at_most = "" if record.status == "optimal" else "at most "
    line = f"would cost {at_most}{plain(totals['cost'])}"
    if "cost" in limits and totals["cost"] > limits["cost"]:
        line += f", which is {plain(EXACT.subtract(totals['cost'], limits['cost']))} over budget"
    if others := [name for name in found.lifted if name != "cost"]:
        uses = " and ".join(f"{name} {plain(totals[name])}" for name in others)
        line = (
            f"No budget reaches the target with {_limits(instance, others)}. "
            f"With no limits it {line}, with {uses}"
        )
    else:
        line = f"The target {line}"
        if len(limits) > 1:
            line += ", within the other limits"
    return f"{line} ({_proof(instance, found.needed, minimising=True)})."


def _affordable(instance: Instance, solved: Solved | None) -> str:
    only_cost, measure = set(instance.limits) == {"cost"}, instance.origin.measure
    buys = "budget buys" if only_cost else "limits allow"
    if solved is None:
        return f"What the {buys} has no best, since some part can be added without end."
    if solved.record.status == "infeasible":
        return f"The {buys} no working design: {solved.record.message}."
    if not solved.record.valid:
        return f"What the {buys} is not known: {_why_no_design(solved)}."
    bill = bill_of(instance, solved.allocation or [], solved.reliabilities)
    reached = reliability(instance, bill.reliability, instance.target)
    reached += downtime.aside(measure, bill.reliability)
    at_least = "" if solved.record.status == "optimal" else "at least "
    return (
        f"The {buys} {measure} {at_least}{reached}, "
        f"at a cost of {plain(bill.totals['cost'])} ({_proof(instance, solved, minimising=False)})."
    )


def _headline(solved: Solved) -> str:
    record = solved.record
    return _HEADLINES.get(record.status, record.status)


def _proof(instance: Instance, solved: Solved, minimising: bool) -> str:
    if solved.record.status == "optimal":
        proven = f"proven {'cheapest' if minimising else 'best'}"
        return f"{proven}, to {WITHIN_TOLERANCE}" if instance.ranges else proven
    stopped = f": {_headline(solved)}" if solved.record.status in ("timeout", "memory") else ""
    why = f": {solved.record.message}" if solved.record.message else ""
    return f"not proven{stopped}{why}{_bound(instance, solved.record.bound, minimising)}"


def _why_no_design(solved: Solved) -> str:
    return solved.record.message or f"the search {_headline(solved)}"


def _bound(instance: Instance, bound: Decimal | None, minimising: bool) -> str:
    """A clause that states the solver's bound, or nothing if there is no bound."""
    if bound is None:
        return ""
    beats = "costs less" if minimising else f"is more {_ADJECTIVES[instance.origin.measure]}"
    return f"; no design {beats} than {plain(bound)}"


def _limits(instance: Instance, names: Iterable[str]) -> str:
    return ", ".join(f"{name} at most {plain(instance.limits[name])}" for name in names)
