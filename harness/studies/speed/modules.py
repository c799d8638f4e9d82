"""`dp` on networks that split into independent modules, such as parallel trains."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from time import perf_counter

from harness.formatting import text
from harness.formatting.tables import Table
from harness.studies.speed.racing import SpeedSection, steady_solve
from instances import InputError, Instance, generate
from instances.draws import uniform
from instances.model.assembly import assemble, redraft
from instances.model.decimals import Column
from solvers import frontier
from solvers.frontiers import SampleWarning

_LIMIT_S = 5
_TARGET = Decimal("0.9999")
_WEIGHT_A_SUBSYSTEM = 17  # about 1.6 units of mean weight, so that both limits bind
_MOST_WITH_WEIGHT = 100  # subsystems; the table leaves the largest trains at one limit
_GOALS = "target", "budget", "budget and weight"

# A structure is a form, and the length of each train that fills a place in the form.
_HALF = "{} & ({} | {}) & {} & ({} | {}) & {}"
_BRIDGE = "{0} & {1} | {2} & {3} | {0} & {4} & {3} | {2} & {4} & {1}"
STRUCTURES: dict[str, tuple[str, Sequence[int]]] = {
    "two trains of 10": ("{} | {}", [10, 10]),
    "two trains of 20": ("{} | {}", [20, 20]),
    "two trains of 100": ("{} | {}", [100, 100]),
    "two of three trains of 10": ("2 of ({}, {}, {})", [10, 10, 10]),
    "24 subsystems, nested": (f"({_HALF}) | ({_HALF})", [1, 3, 3, 1, 1, 2, 1] * 2),
    "a bridge of trains of 4": (_BRIDGE, [4] * 5),
}


def problem(form: str, lengths: Sequence[int], goal: str, cents: bool = False) -> Instance:
    """The parts of the first instance of `trains`, in another structure and under one goal."""
    plain = generate(sum(lengths), family="trains")
    draft = redraft(plain)
    names = iter(draft.subsystem_names.values())
    trains = [f"({' & '.join(next(names) for _ in range(length))})" for length in lengths]
    draft.structure = form.format(*trains)
    if cents:
        change = uniform(f"{plain.name} cents", -49, 50, (len(plain.cost), 1)).ravel()
        draft.uses = {**draft.uses, "cost": Column((100 * plain.cost + change) / 100)}
    if goal == "target":
        draft = replace(draft, objective="min-cost", target=_TARGET, limits={})
    elif goal == "budget and weight":
        draft.limits = {**draft.limits, "weight": Decimal(_WEIGHT_A_SUBSYSTEM * plain.n)}
    return assemble(draft)


def measure(
    structures: Mapping[str, tuple[str, Sequence[int]]] = STRUCTURES, time_limit: float = _LIMIT_S
) -> SpeedSection:
    rows = []
    for name, (form, lengths) in structures.items():
        for goal in _GOALS:
            if goal != "budget and weight" or sum(lengths) <= _MOST_WITH_WEIGHT:
                both = (problem(form, lengths, goal, cents) for cents in (False, True))
                rows.append([name, goal, *(_solve_time(each, time_limit) for each in both)])
    name, (form, lengths) = next(iter(structures.items()))
    both = (problem(form, lengths, "target", cents) for cents in (False, True))
    rows.append([name, "the frontier", *(_frontier_time(each, time_limit) for each in both)])
    return SpeedSection(
        "Trains and other modules",
        Table(["structure", "goal", "whole costs", "in cents"], rows, labels=2),
        "The time that dp takes to prove one instance, with the parts and the budget of the family "
        f"trains. The target is {_TARGET}, and the weight limit is {_WEIGHT_A_SUBSYSTEM} a "
        "subsystem. In cents, each cost moves by up to 0.50. A solve under 0.5 s counts by its "
        "median of three. The frontier has no limits, and is timed on its second listing. "
        f"A > marks work that was not finished, with a limit of {time_limit:g} s.",
    )


def _solve_time(instance: Instance, time_limit: float) -> str:
    result = steady_solve(instance, "dp", time_limit)
    if result.status == "error":
        raise RuntimeError(f"dp failed on {instance.name}: {result.message}")
    seconds = text.seconds(result.time_s or 0.0)
    return seconds if result.status == "optimal" else f">{seconds}, {result.status}"


def _frontier_time(instance: Instance, time_limit: float) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SampleWarning)
        try:
            frontier(instance, time_limit=time_limit)  # This compiles what the listing needs.
            start = perf_counter()
            points = frontier(instance, time_limit=time_limit)
        except InputError:  # Not even a sample fits the time.
            return f">{text.seconds(time_limit)}, no list"
    seconds = text.seconds(perf_counter() - start)
    if points.complete:
        return f"{seconds}, {len(points):,} points"
    return f">{seconds}, a sample"
