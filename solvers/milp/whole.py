"""The model over all undominated mixes, in terms that can be read without this package."""

from decimal import Decimal, localcontext
from itertools import chain
from typing import Any, NamedTuple

from instances import UNBOUNDED, InputError, Instance
from instances.evaluation import reliability
from instances.model.decimals import EXACT, ONE, ZERO, rounded_to
from instances.model.errors import shown
from solvers.milp import adapter
from solvers.milp.formulation import product
from solvers.milp.losses import FLOAT_BITS, loss
from solvers.milp.mixes import Columns, Mix
from solvers.milp.model import CAUTIOUS_WHOLE, Model
from solvers.protocol import Options
from solvers.stopping import Allowance

TARGET_SIDE = 10_000
_OBJECTIVE_DIGITS = 3  # A known design's scaled loss is from 10³ to 10⁴,
HOPELESS = 100_000  # so a mix that loses this much is in no best design.
_FAINTEST = Decimal("1e-9")  # A smaller coefficient only upsets a solver, and is written as 0.
_BYTES_A_COLUMN = 2500
_CONTEXT = rounded_to(20)


class Whole(NamedTuple):
    model: Any
    """Pyomo's."""
    names: dict[int, str]
    """Of its columns and rows, by `id`."""
    fronts: list[list[Mix]]
    scale: Decimal | None
    """When maximising, the objective is −log(reliability) times this."""


def build(instance: Instance, allowance: Allowance, glance: float) -> Whole:
    """When maximising, it seeks a design for `glance` seconds, to scale the objective by."""
    columns = Columns(instance, allowance)
    fronts = [_front(columns, i) for i in range(instance.n)]
    mixes = list(chain.from_iterable(fronts))
    allowance.check(_BYTES_A_COLUMN * len(mixes))
    model = Model([len(front) for front in fronts], [1] * instance.n, CAUTIOUS_WHOLE)
    names = {id(column): f"mix{place}" for place, column in enumerate(model.columns, 1)}

    def name_new_rows(stem: str) -> None:
        new = [row for row in model.model.rows.values() if id(row) not in names]
        names.update({id(row): f"{stem}_{place}" for place, row in enumerate(new, 1)})

    if instance.target:
        model.at_most(_shares(mixes, EXACT.subtract(ONE, instance.target)), TARGET_SIDE)
        name_new_rows("target")
    for number, name in enumerate(instance.limits, 1):
        place = columns.names.index(name)
        model.at_most_exactly([mix.uses[place] for mix in mixes], columns.limits[place])
        name_new_rows(f"limit{number}")
    model.close()
    name_new_rows("subsystem")
    names.update({id(each): f"carry{place}" for place, each in model.model.extra.items()})
    scale = None
    if instance.objective == "min-cost":
        model.minimise([float(instance.amounts["cost"].value(mix.uses[0])) for mix in mixes])
    else:
        known = _known_loss(instance, fronts, glance)
        scale = ONE.scaleb(_OBJECTIVE_DIGITS - known.adjusted(), EXACT)
        model.minimise([_scaled(mix, scale, HOPELESS) for mix in mixes])
    return Whole(model.model, names, fronts, scale)


def _front(columns: Columns, i: int) -> list[Mix]:
    instance = columns.instance
    place = f"subsystem {shown(instance.subsystem_names.get(i, i + 1))}"
    negligible = ZERO
    if _endless(columns, i):
        if instance.objective != "min-cost":
            raise InputError(
                f"{place} can gain units and reliability without end, so no finite model is "
                "exact; give it max_units, or each of its parts a max"
            )
        # Past here a mix's share is written as 0, so that any larger one is dominated.
        allowed = EXACT.subtract(ONE, instance.target or ZERO) or ONE
        negligible = _CONTEXT.multiply(allowed, _FAINTEST / TARGET_SIDE)
    if front := columns.of_subsystem(i, negligible):
        return front
    raise InputError(
        f"{place} has no mix that keeps its counts and the limits, so there is no design and "
        "no model; loosen them"
    )


def _endless(columns: Columns, i: int) -> bool:
    """Whether nothing bounds the count of some part of which more is always better."""
    instance = columns.instance
    return instance.max_units[i] == UNBOUNDED and any(
        instance.upper[j] == UNBOUNDED
        and 0 < instance.exact_reliability[j] < 1
        and not any(columns.uses[j][place] for place in columns.limits)
        for j in range(*instance.offsets[i : i + 2])
    )


def _shares(mixes: list[Mix], allowed: Decimal) -> list[float]:
    """Each mix's part of the loss that the target allows. One that misses it alone gets twice."""
    scale = _CONTEXT.divide(TARGET_SIDE, loss(allowed, FLOAT_BITS)) if allowed else ONE
    twice = 2 * TARGET_SIDE
    return [twice if mix.chance > (allowed, False) else _scaled(mix, scale, twice) for mix in mixes]


def _scaled(mix: Mix, scale: Decimal, most: int) -> float:
    value = _CONTEXT.multiply(loss(mix.failure, FLOAT_BITS), scale) if mix.failure < 1 else most
    return float(min(value, most)) if value >= _FAINTEST else 0


def _known_loss(instance: Instance, fronts: list[list[Mix]], seconds: float) -> Decimal:
    """A loss above 0 that the best design does not pass, unless every design is sure to fail."""
    losses = [[loss(m.failure, FLOAT_BITS) for m in front if m.failure < 1] for front in fronts]
    least = min((each for own in losses for each in own if each), default=ONE)
    counts = adapter.solve(instance, Options(time_limit=seconds)).allocation
    if counts is not None:
        failures = map(reliability.failure, reliability.mixes(instance, counts))
        if reached := product(list(failures)):
            return max(loss(EXACT.subtract(ONE, reached), FLOAT_BITS), least)
    with localcontext(_CONTEXT):
        return max(sum((max(own, default=ZERO) for own in losses), ZERO), least)
