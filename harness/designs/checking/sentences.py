"""A design's standing in sentences, which claim only what has been shown."""

from harness.designs.bill import Bill
from harness.designs.checking.standing import BILL_RESOLUTION, Standing, merit
from harness.designs.solving.outcome import InstanceOutcome
from harness.designs.writing import wording
from harness.formatting import downtime, text
from instances import Instance
from instances.model.decimals import EXACT, ONE, plain


def heading(instance: Instance, standing: Standing) -> str:
    if standing.question == "goal":
        goal = wording.goal(instance)
        return f"Goal: {goal[0].lower()}{goal[1:]}"
    if standing.question == "same cost":
        return "What could the same money buy?"
    return f"What would the same {instance.origin.measure} cost at best?"


def sentences(standing: Standing, given: Bill) -> list[str]:
    """What the search found, and how the `given` design compares with that."""
    outcome = standing.outcome
    if outcome is None:
        return [f"There is no answer, since {standing.reason}."]
    if standing.verdict == "refutes the solver":
        return [
            "This design is valid, and refutes the solver's claim, so no optimum is known. "
            "Please report that as a fault of the solver."
        ]
    searches = [f"Search: {wording.status(outcome.instance, each)}." for each in outcome.solves]
    if standing.verdict == "optimal" and outcome.instance.ranges:
        figure = wording.judged_by(outcome.instance)
        close = f"its {figure} is {wording.WITHIN_TOLERANCE} of the optimum's"
        return [*searches, f"This design is optimal: {close}. Nothing to change."]
    if standing.verdict == "optimal":
        minimising = outcome.instance.objective == "min-cost"
        better = "costs less" if minimising else f"has a higher {outcome.instance.origin.measure}"
        return [*searches, f"This design is optimal: no valid one {better}. Nothing to change."]
    if standing.best is None:
        return [*searches, *_no_better_design(outcome)]
    return [*searches, _comparison(outcome.instance, standing, standing.best, given)]


def _no_better_design(outcome: InstanceOutcome) -> list[str]:
    if any(each.record.status == "infeasible" and not each.failed for each in outcome.solves):
        short = wording.shortfall(outcome.instance, outcome.shortfall) if outcome.shortfall else []
        return ["No design keeps all the constraints, so there is no optimum and no gap.", *short]
    return ["The optimum is not proven, and no better design was found, so the gap is not known."]


def _comparison(instance: Instance, standing: Standing, best: Bill, given: Bill) -> str:
    measure, proven = instance.origin.measure, standing.optimum is not None
    minimising = instance.objective == "min-cost"
    reached = wording.reliability(
        instance, best.reliability, instance.target if minimising else given.reliability
    )
    if standing.question == "same reliability":
        reached = wording.reliability(instance, best.reliability)
    reached += downtime.aside(measure, best.reliability)
    which = "The optimum" if proven else "The optimum is not proven. The best design found"
    line = f"{which} costs {plain(best.totals['cost'])}, with {measure} {reached}."
    if standing.verdict != "suboptimal":
        line += " This design breaks a constraint, so it has no gap."
        if instance.ranges and not given.has_stand_ins:
            line += f" {_distance_if_invalid(instance, best, given)}"
        return line
    gap = "the gap to the optimum is not known"
    if standing.gap is not None:
        gap = f"a gap of {text.percent(standing.gap)}"
    if minimising:
        more = plain(EXACT.subtract(given.totals["cost"], best.totals["cost"]))
        if not best.totals["cost"]:  # A gap relative to 0 would be infinite.
            return f"{line} This design costs {more} more."
        return f"{line} This design costs {more} more: {gap}."
    risks = [EXACT.subtract(ONE, each.reliability) for each in (given, best)]
    if instance.ranges:
        lower = f"This design's {measure} is lower by {float(risks[0] - risks[1]):.3g}"
        if risks[1] > BILL_RESOLUTION:
            lower += f", which is {text.percent(float(risks[0] / risks[1] - 1))} more risk"
        return f"{line} {lower}: {gap}."
    times = text.figure(float(risks[0] / risks[1])) if risks[1] > BILL_RESOLUTION else "1"
    risk = "" if times == "1" else f", and {times} times the risk"
    return f"{line} This design has a lower {measure}{risk}: {gap}."


def _distance_if_invalid(instance: Instance, best: Bill, given: Bill) -> str:
    """How far a design that breaks a constraint is from the best. It is never called better."""
    worse_by = float(EXACT.subtract(merit(instance, given), merit(instance, best)))
    figure: str = instance.origin.measure
    worse, better = "lower", "higher"
    if instance.objective == "min-cost":
        figure, worse, better = "cost", "higher", "lower"
    if not worse_by:
        return f"Its {figure} is the same."
    if worse_by > 0:
        return f"Its {figure} is {worse} by {worse_by:.3g}."
    return (
        f"Its {figure} is {better} by {-worse_by:.3g}, which is no improvement, "
        "since the design is not feasible."
    )
