"""For a target that the limits rule out: what the target would cost, and what the limits allow."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from harness.designs.solving.cross_check import Solved
from instances import Instance
from instances.model.assembly import assemble, never_enough, redraft


@dataclass(frozen=True)
class Shortfall:
    needed: Solved
    """The cheapest design that reaches the target, without the limits that are `lifted`."""
    lifted: tuple[str, ...]
    affordable: Solved | None
    """The best design within all the limits; None where they leave some part's count endless."""


def shortfall_of(instance: Instance, solve: Callable[[Instance], Solved]) -> Shortfall:
    """Solve for the target with limits lifted, and for the best design within the limits.

    Only the budget is lifted, unless the other limits rule out the target by themselves.
    """
    all_limits = tuple(instance.limits)
    lifted = ("cost",) if "cost" in all_limits else all_limits
    needed = solve(_without_limits(instance, lifted))
    if needed.record.status == "infeasible" and lifted != all_limits:
        lifted, needed = all_limits, solve(_without_limits(instance, all_limits))
    draft = redraft(instance)
    draft.objective, draft.target = "max-reliability", None
    unbounded = never_enough(draft).any()
    affordable = None if unbounded else solve(assemble(draft))
    return Shortfall(needed, lifted, affordable)


def _without_limits(instance: Instance, lifted: Collection[str]) -> Instance:
    draft = redraft(instance)
    draft.objective = "min-cost"
    draft.limits = {name: most for name, most in draft.limits.items() if name not in lifted}
    return assemble(draft)
