"""Seeded random instances: the paper's three families, hard ones, some with limits, networks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from instances import catalogue_lists, ladder, tabled_families, trains
from instances.draws import uniform
from instances.formats import goals
from instances.model import checks, size_limits
from instances.model.assembly import Draft, assemble
from instances.model.decimals import Column, Ints, Number
from instances.model.errors import InputError, shown, suggest
from instances.model.schema import UNBOUNDED, Instance


@dataclass(frozen=True)
class Family:
    """A recipe for instances: uniform reliabilities of six decimals, and uniform amounts.

    `reliability` and `amounts` are the ranges. `identical` repeats one subsystem, `limited` names
    the resources that get a limit, and `largest` is the most subsystems.
    """

    reliability: tuple[float, float]
    ordered: bool = True  # within a subsystem, the dearer type is the more reliable
    target: str | None = "0.9"
    k: int = 3
    max: int = 4
    max_units: int = UNBOUNDED
    amounts: tuple[int, int] = (10, 20)
    steps: int = 1  # to one unit of an amount
    identical: bool = False
    limited: tuple[str, ...] = ()
    structure: Callable[[int], str] | None = None  # of n subsystems
    largest: int = size_limits.SUBSYSTEMS


@dataclass(frozen=True)
class DraftedFamily:
    """A family with a module of its own, whose `draft` takes the name, n, k and any target.

    `limited` names the resources that may get a limit.
    """

    draft: Callable[[str, int, int, Decimal | None], Draft]
    limited: tuple[str, ...]
    k: int = 3
    largest: int = size_limits.SUBSYSTEMS


def _limited(*resources: str, steps: int = 1) -> Family:
    """In the manner of the literature's problems: the most reliable design within limits."""
    return Family(
        (0.75, 0.99), ordered=False, target=None, k=4, max=UNBOUNDED, max_units=8,
        amounts=(1, 10), steps=steps, limited=("cost", *resources),
    )  # fmt: skip


_LIMIT_IN_HUNDREDTHS = 208  # of the sum of the subsystems' mean amounts


FAMILIES: dict[str, Family | DraftedFamily] = {
    "table1": Family((0.99, 0.998), ordered=False),
    "table2": Family((0.99, 0.998)),
    "table3": Family((0.98, 0.99)),
    "cents": Family((0.98, 0.99), steps=100),
    "many-types": Family((0.9, 0.99), k=20, max=10),
    "identical": Family((0.98, 0.99), identical=True),
    "weak": Family((0.5, 0.7), max=10),
    "nines": Family((0.99, 0.998), target="0.999999999"),
    "two-limits": _limited("weight"),
    "three-limits": _limited("weight", "volume"),
    "two-limits-cents": _limited("weight", steps=100),
    "three-limits-cents": _limited("weight", "volume", steps=100),
    "ladder": replace(_limited("weight"), structure=ladder.structure, largest=ladder.LARGEST),
    "catalogue": DraftedFamily(catalogue_lists.draft, ("cost", "weight")),
    "trains": DraftedFamily(trains.draft, ("cost",), largest=trains.LARGEST),
    "strategies": DraftedFamily(tabled_families.strategies, ("cost", "weight"), k=4),
    "nonlinear": DraftedFamily(tabled_families.nonlinear, ("cost", "weight", "volume"), k=4),
}


def generate(
    n: int,
    k: int | None = None,
    *,
    family: str = "table2",
    seed: int = 0,
    index: int = 0,
    target: Number | str | None = None,
) -> Instance:
    """Make a random instance. Its parts depend on the family, size, seed and index alone.

    Args:
        n: The number of subsystems.
        k: The types in each subsystem, or in "catalogue" the most; by default the family's.
            "strategies" lists each of them twice.
        family: The recipe, such as "table2", "two-limits" or "ladder".
        seed: Chooses a sequence of instances.
        index: Chooses one instance of that sequence.
        target: The least reliability; by default the family's. With a target, a family with limits
            asks for the cheapest design within them; "trains" drops its budget.

    Returns:
        The instance, with a name such as "table2-n10-k3-s0-i0".

    Raises:
        InputError: The family is unknown, or the size or target is out of range.
    """
    k = checked_size(family, n, k)
    recipe = FAMILIES[family]
    name = name_of(family, n, k, seed, index)
    if isinstance(recipe, DraftedFamily):
        return assemble(recipe.draft(name, n, k, None if target is None else goals.target(target)))
    shape = (1 if recipe.identical else n, k)
    low, high = (round(end * 10**6) for end in recipe.reliability)
    reliability = uniform(f"{name} reliability", low, high, shape)
    least, most = (end * recipe.steps for end in recipe.amounts)
    amounts = {
        resource: uniform(f"{name} {resource}", least, most, shape)
        for resource in recipe.limited or ("cost",)
    }
    if recipe.ordered:
        reliability.sort(axis=1)
        amounts["cost"].sort(axis=1)
    target = recipe.target if target is None else target

    def column(values: Ints, steps: int) -> Column:
        return Column(np.broadcast_to(values, (n, k)).ravel() / steps)

    def limit(values: Ints) -> Decimal:
        return Decimal(int(values.sum()) * _LIMIT_IN_HUNDREDTHS // (100 * k)) / recipe.steps

    return assemble(
        Draft(
            name=name,
            objective="max-reliability" if target is None else "min-cost",
            target=None if target is None else goals.target(target),
            limits={resource: limit(amounts[resource]) for resource in recipe.limited},
            offsets=np.arange(n + 1) * k,
            reliability=column(reliability, 10**6),
            uses={resource: column(values, recipe.steps) for resource, values in amounts.items()},
            lower=np.zeros(n * k, np.int64),
            upper=np.full(n * k, recipe.max),
            required=np.ones(n, np.int64),
            max_units=np.full(n, recipe.max_units),
            structure=recipe.structure(n) if recipe.structure else None,
        )
    )


def name_of(family: str, n: int, k: int, seed: int, index: int) -> str:
    return f"{family}-n{n}-k{k}-s{seed}-i{index}"


def checked_size(family: str, n: int, k: int | None) -> int:
    """Check a family and a size, and give k."""
    if family not in FAMILIES:
        raise InputError(f"unknown family {shown(family)}; {suggest(family, FAMILIES)}")
    recipe = FAMILIES[family]
    k = recipe.k if k is None else k
    for what, size, most in (("n", n, recipe.largest), ("k", k, size_limits.TYPES)):
        if not isinstance(size, int | np.integer):
            raise InputError(f"{what} is {shown(size)}; write a whole number")
        checks.checked(Decimal(int(size)), checks.whole(1, most), what)
    checks.check_size(n * k, size_limits.COMPONENTS, f"components at n={n}, k={k}")
    return int(k)
