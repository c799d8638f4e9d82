"""Where the limits keep a design from its target: what that would cost, and what they allow."""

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
    """Only the budget is lifted, unless the other limits rule out the target by themselves."""
    every = tuple(instance.limits)
    lifted = ("cost",) if "cost" in every else every
    needed = solve(_without(instance, lifted))
    if needed.record.status == "infeasible" and lifted != every:
        lifted, needed = every, solve(_without(instance, every))
    draft = redraft(instance)
    draft.objective, draft.target = "max-reliability", None
    return Shortfall(needed, lifted, None if never_enough(draft).any() else solve(assemble(draft)))


def _without(instance: Instance, lifted: Collection[str]) -> Instance:
    draft = redraft(instance)
    draft.objective = "min-cost"
    draft.limits = {name: most for name, most in draft.limits.items() if name not in lifted}
    return assemble(draft)
