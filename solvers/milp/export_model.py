"""Builds the model that `solvers.export` writes: a binary for each undominated mix.

No exact check follows another solver's answer to this model. So it is scaled against the usual
tolerances, and records how much they can still hide.
"""

from decimal import Decimal, localcontext
from itertools import chain
from typing import Any, NamedTuple

import pyomo.core as pyo

from instances import UNBOUNDED, InputError, Instance
from instances.evaluation import reliability
from instances.model.assembly import NETWORK
from instances.model.decimals import EXACT, ONE, ZERO, Ints, rounded_to
from instances.model.errors import shown
from solvers.common import diagrams
from solvers.common.stopping import SolveLimits
from solvers.milp import adapter
from solvers.milp.backends.model import CAUTIOUS_WHOLE, Model
from solvers.milp.columns.losses import FLOAT_BITS, loss
from solvers.milp.columns.mixes import Columns, ExactMix
from solvers.milp.network.flows import Flows
from solvers.milp.pricing.pool import UNDERFLOW
from solvers.milp.series.formulation import product
from solvers.protocol import Options

# The right side of the target's row: large beside a solver's absolute tolerance, and easy to read.
TARGET_SIDE = 10_000
# When maximising, the objective is scaled so that a known design's lies between 10³ and 10⁴.
_OBJECTIVE_DIGITS = 3
# Scaled losses are capped here. A mix that loses this much is far worse than the known design.
LOSS_CAP = 100_000
_LEAST_COEFFICIENT = Decimal(
    "1e-9"
)  # A smaller coefficient only upsets a solver, and is written as 0.
# A rough memory need, which is checked against the solve limits before the model is built.
_BYTES_A_COLUMN = 2500
# A solver's usual feasibility tolerance.
_TOLERANCE = 1e-6
# A network is refused if that tolerance can hide more than this part of R or of 1 − R.
_MOST_HIDDEN_SHARE = 0.01
_CONTEXT = rounded_to(20)
# GLPK and CPLEX accept a column that is this far from whole.
_WHOLE_TOLERANCE = Decimal("1e-5")
# GLPK drops a branch that gains only this share of the objective.
_OBJECTIVE_TOLERANCE = Decimal("1e-7")
# The most digits in a cost coefficient, so that floats still hold sums of many exactly.
_COST_DIGITS = 12


class ExportModel(NamedTuple):
    """A Pyomo model, with what is needed to write and to read it."""

    model: Any
    names: dict[int, str]
    """The names of the model's columns and rows, by their `id`."""
    fronts: list[list[ExactMix]]
    scale: Decimal | None
    """When maximising, the objective is −log(reliability) times this, or in a network 1 − R.
    For least cost it is the cost times this, and None stands for 1."""
    hidden_failure: float | None
    """In a network, about how much chance of failure a solver's tolerance can hide."""
    hidden_cost: Decimal | None
    """About how much cost a solver's tolerance can hide, where that is a step of cost or more."""


def build(instance: Instance, solve_limits: SolveLimits, seek_seconds: float) -> ExportModel:
    """The model of an instance. Raises `InputError` where no finite model would be faithful.

    When maximising, `milp` first seeks a design for `seek_seconds`, to scale the objective by.
    """
    known = _known_design(instance, seek_seconds)
    columns = Columns(instance, solve_limits)
    fronts = [_front(columns, i) for i in range(instance.n)]
    mixes = list(chain.from_iterable(fronts))
    solve_limits.check(_BYTES_A_COLUMN * len(mixes))
    model = Model([len(front) for front in fronts], [1] * instance.n, CAUTIOUS_WHOLE)
    names = {id(column): f"mix{place}" for place, column in enumerate(model.columns, 1)}

    def name_new_rows(stem: str) -> None:
        new = [row for row in model.model.rows.values() if id(row) not in names]
        names.update({id(row): f"{stem}_{place}" for place, row in enumerate(new, 1)})

    flows, hidden_failure, allowed = None, None, EXACT.subtract(ONE, instance.target or ZERO)
    if NETWORK in instance.features:
        failure = _failure_that_matters(instance, known)
        flows, hidden_failure = _flows(instance, solve_limits, model, fronts, failure)
        names.update({id(each): f"flow{place}" for place, each in model.model.flow.items()})
        name_new_rows("chance")
        if instance.target:
            model.model.rows.add(flows.failure(TARGET_SIDE / float(allowed)) <= TARGET_SIDE)
    elif instance.target:
        model.at_most(_shares(mixes, allowed), TARGET_SIDE)
    name_new_rows("target")
    for number, name in enumerate(instance.limits, 1):
        place = columns.names.index(name)
        model.at_most_exactly([mix.uses[place] for mix in mixes], columns.limits[place])
        name_new_rows(f"limit{number}")
    model.close()
    name_new_rows("subsystem")
    names.update({id(each): f"carry{place}" for place, each in model.model.extra.items()})
    scale = hidden_cost = None
    if instance.objective == "min-cost":
        scale, hidden_cost = _minimise_cost(instance, model, fronts)
    elif flows:
        scale = ONE.scaleb(_OBJECTIVE_DIGITS - failure.adjusted(), EXACT)
        model.model.objective = pyo.Objective(expr=flows.failure(float(scale)))
    else:
        lost = _known_loss(instance, fronts, known)
        scale = ONE.scaleb(_OBJECTIVE_DIGITS - lost.adjusted(), EXACT)
        model.minimise([_scaled(mix, scale, LOSS_CAP) for mix in mixes])
    return ExportModel(model.model, names, fronts, scale, hidden_failure, hidden_cost)


def _minimise_cost(
    instance: Instance, model: Model, fronts: list[list[ExactMix]]
) -> tuple[Decimal | None, Decimal | None]:
    """Set the objective, and give the `scale` and `hidden_cost` of `ExportModel`.

    A power of ten makes every cost a whole number, so that no absolute tolerance hides a step
    between two costs. No scale helps against the tolerances that grow with the costs.
    """
    costs = [[instance.amounts["cost"].value(mix.uses[0]) for mix in front] for front in fronts]
    step, dearest = instance.amounts["cost"].unit, [max(own) for own in costs]
    power = -int(EXACT.normalize(step).as_tuple().exponent)
    most_power = _COST_DIGITS - 1 - max(dearest).adjusted()
    if power < 0 <= most_power or not any(dearest):  # The costs are fit to be written as they are.
        power = 0
    scale = ONE.scaleb(min(power, most_power), EXACT)
    model.minimise([float(EXACT.multiply(cost, scale)) for cost in chain.from_iterable(costs)])
    with localcontext(_CONTEXT):
        hidden = max(_WHOLE_TOLERANCE * max(dearest), _OBJECTIVE_TOLERANCE * sum(dearest))
    return (None if scale == 1 else scale), (hidden if hidden >= step else None)


def _known_design(instance: Instance, seconds: float) -> Ints | None:
    if instance.objective == "min-cost":
        return None
    counts: Ints | None = adapter.solve(instance, Options(time_limit=seconds)).allocation
    return counts


def _failure_that_matters(instance: Instance, known: Ints | None) -> Decimal:
    """The known design's chance of failure, or else the target's. No optimum has twice that."""
    if known is not None:
        return EXACT.subtract(ONE, reliability.exactly(reliability.system(instance, known)))
    return EXACT.subtract(ONE, instance.target or Decimal("0.5"))


def _flows(
    instance: Instance,
    solve_limits: SolveLimits,
    model: Model,
    fronts: list[list[ExactMix]],
    failure: Decimal,
) -> tuple[Flows, float]:
    """Add a network's flows. Also return the chance of failure that tolerances can hide in them."""
    layout, near = diagrams.of(instance), float(failure)
    nodes = {i: len(row) for b in layout.blocks for i, row in zip(b.order, b.high, strict=True)}
    size = sum(len(front) * nodes.get(i, 1) for i, front in enumerate(fronts))
    solve_limits.check(2 * _BYTES_A_COLUMN * size)
    if near > UNDERFLOW:
        flows = Flows(model, layout, fronts, 2 * near)
        hidden_failure = _TOLERANCE * max(flows.failure_at_stake, near)
        if hidden_failure <= _MOST_HIDDEN_SHARE * min(near, 1 - near):
            return flows, hidden_failure
    raise InputError(
        f"a network whose reliability is so near {int(near < 0.5)} cannot be exported, since "
        "another solver's tolerances would decide the answer; use --solver 'milp[backend=NAME]'"
    )


def _front(columns: Columns, i: int) -> list[ExactMix]:
    instance = columns.instance
    place = f"subsystem {shown(instance.subsystem_names.get(i, i + 1))}"
    negligible, least_cost = ZERO, instance.objective == "min-cost"
    if _endless(columns, i) and not least_cost:
        raise InputError(
            f"{place} can gain units and reliability without end, so no finite model is "
            "exact; give it max_units, or each of its parts a max"
        )
    if least_cost and (i in columns.tables.subsystems or _endless(columns, i)):
        # Past here a mix's share is written as 0, so that any larger one is dominated.
        allowed = EXACT.subtract(ONE, instance.target or ZERO) or ONE
        negligible = _CONTEXT.multiply(allowed, _LEAST_COEFFICIENT / TARGET_SIDE)
    if front := columns.of_subsystem(i, negligible):
        return front
    raise InputError(
        f"{place} has no mix that keeps its counts and the limits, so there is no design and "
        "no model; loosen them"
    )


def _endless(columns: Columns, i: int) -> bool:
    """Whether nothing bounds the count of some part of which more is always better."""
    instance = columns.instance
    if i in columns.tables.subsystems:
        return columns.tables.is_endless(i)
    return instance.max_units[i] == UNBOUNDED and any(
        instance.upper[j] == UNBOUNDED
        and 0 < instance.exact_reliability[j] < 1
        and not any(columns.uses[j][place] for place in columns.limits)
        for j in range(*instance.offsets[i : i + 2])
    )


def _shares(mixes: list[ExactMix], allowed: Decimal) -> list[float]:
    """Each mix's part of the loss that the target allows. One that misses it alone gets twice."""
    scale = _CONTEXT.divide(TARGET_SIDE, loss(allowed, FLOAT_BITS)) if allowed else ONE
    twice = 2 * TARGET_SIDE
    return [twice if mix.chance > (allowed, False) else _scaled(mix, scale, twice) for mix in mixes]


def _scaled(mix: ExactMix, scale: Decimal, most: int) -> float:
    value = _CONTEXT.multiply(loss(mix.failure, FLOAT_BITS), scale) if mix.failure < 1 else most
    return float(min(value, most)) if value >= _LEAST_COEFFICIENT else 0


def _known_loss(instance: Instance, fronts: list[list[ExactMix]], counts: Ints | None) -> Decimal:
    """A loss above 0 that the best design does not pass, unless every design is sure to fail."""
    losses = [[loss(m.failure, FLOAT_BITS) for m in front if m.failure < 1] for front in fronts]
    least = min((each for own in losses for each in own if each), default=ONE)
    if counts is not None:
        failures = map(reliability.failure, reliability.mixes(instance, counts))
        if reached := product(list(failures)):
            return max(loss(EXACT.subtract(ONE, reached), FLOAT_BITS), least)
    with localcontext(_CONTEXT):
        return max(sum((max(own, default=ZERO) for own in losses), ZERO), least)
