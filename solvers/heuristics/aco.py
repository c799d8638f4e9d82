"""An ant colony with local search, in the manner of the one that the paper cites, and no copy.

Each subsystem has a few trails, each a mix of units with its pheromone. An ant follows one trail
in every subsystem, and now and then strays to a mix nearby. A local search improves the best ant,
which lays pheromone, as does the colony's best feasible design. Ants may break a limit or miss the
target, at a price that rises while the best ant does so and falls while it does not.

- `ants`: the designs built in each round.
- `neighbours`: the moves that the local search tries in each round; 0 turns it off.
- `evaporation`: the share of all pheromone that is lost in each round.
- `patience`: the rounds with no better design after which a new colony starts.
- `rounds`: the rounds in all. With `max_evaluations`, the search goes on until that is spent.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import count, cycle
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances import InputError, Instance
from solvers import Options
from solvers.catalogue.notation import as_count, as_share
from solvers.heuristics.tables import Jumps, most_units, typical_unit

Array = NDArray[Any]

_DEFAULTS = {"ants": 50, "neighbours": 100, "evaporation": 0.1, "patience": 200, "rounds": 600}
MOST_UNITS_OF_A_TYPE = 1_000_000  # of one type, that the evaluator takes
MOST_COUNTS = 2**20  # in a batch, which shrinks to keep a vast system within memory
SPARES = np.geomspace(1, MOST_UNITS_OF_A_TYPE, 34).astype(int) - 1
"""Numbers of spare units a subsystem. A colony starts from the best of these designs."""
TRAILS = 8  # the mixes that a subsystem remembers
BASE_PHEROMONE = 0.3  # over n, is added to every trail's, so that none is ruled out
LEAST_APPEAL = 0.05  # against a subsystem's best type, so that every type is tried
DOUBLE_MOVE_SHARE = 0.3  # the share of the local search's moves that are two in one subsystem
FEWEST_JOINED = 3  # Moves that are bad alone may be good together.
SHARPNESS = np.geomspace(0.1, 10, 30)
"""The penalty's steepness over n, in a cycle of rounds. A soft penalty lets ants cross a limit,
and a hard one brings them back to it."""
_PRICE_STEP = 0.3  # the most that a price's logarithm moves in a round
_PRICE_RANGE = 1e-3, 1e9  # keeps a price from drifting too far to come back
TARGET_SCALE = 0.3  # A unit moves the loss about three times as far as it moves a total.
TINY = 1e-300  # keeps logarithms finite


def check_params(params: Mapping[str, Any]) -> dict[str, Any]:
    """Return every parameter's value, or raise `InputError` for a bad one."""
    checked = {}
    for name, default in _DEFAULTS.items():
        value, whole = params.get(name, default), isinstance(default, int)
        if whole:
            value, least, most = as_count(value), 0 if name == "neighbours" else 1, 10**9
        else:
            value, least, most = as_share(value), 0, 1
        kinds = (int, np.integer) if whole else (int, float, np.number)
        if isinstance(value, bool) or not isinstance(value, kinds) or not least <= value <= most:
            kind = "whole number" if whole else "number"
            raise InputError(f"{name} is {value!r}; give a {kind} from {least} to {most:,}")
        checked[name] = value
    return checked


class Mixer:
    """Makes mixes that keep the bounds on counts.

    A design has the shape (subsystems, k), and `real` marks the entries that are not padding. A
    type's `appeal` grows with its strength −ln(1 − r) for the resources that it uses.
    """

    def __init__(self, instance: Instance, rng: np.random.Generator) -> None:
        self.rng, self.least, self.most = rng, instance.required, instance.max_units
        self.real = np.arange(instance.k) < np.diff(instance.offsets)[:, None]
        self.one_type = instance.tabled | (not instance.mixing)
        self.lower = self.padded(instance.lower)
        self.upper = self.padded(most_units(instance))
        self.jumps, self.types = Jumps(instance, rng), self.padded(np.arange(len(instance.lower)))
        unreliability, uses = typical_unit(instance)
        priced = {"cost", *instance.limits} if instance.objective == "min-cost" else instance.limits
        relative_use = (
            sum(uses[name] / (uses[name].mean() + TINY) for name in sorted(priced)) + 0.01
        )
        worth = self.padded(-np.log(unreliability.clip(1e-9, 0.999999)) / relative_use)
        self.appeal = ((worth / worth.max(1, keepdims=True)) ** 2).clip(LEAST_APPEAL)

    def padded(self, flat: Array) -> Array:
        """Turn an array with an entry for each type into one of the shape (subsystems, k)."""
        table = np.zeros(self.real.shape, flat.dtype)
        table[self.real] = flat
        return table

    def design(self, spares: int) -> Array:
        """A design with `spares` spare units a subsystem, of types drawn in order of appeal."""
        keys = self.rng.exponential(size=self.real.shape) / self.appeal
        order = np.lexsort((keys, self.upper < self.least[:, None], self.lower == 0))
        room = np.take_along_axis(self.upper - self.lower, order, 1)
        room[self.one_type, 1:] = 0
        lacking = np.minimum(self.least + spares, self.most) - self.lower.sum(1)
        added = (lacking[:, None] - room.cumsum(1) + room).clip(0, room)
        return np.add(self.lower, np.take_along_axis(added, order.argsort(), 1))

    def varied(self, mixes: Array, where: Array) -> Array:
        """Let each mix gain, lose or change units. `where` gives the subsystem of each.

        Units leave the type `out` and enter the type `into`. A mix stays as it was if the change
        would break a bound on counts.
        """
        rng, rows, new = self.rng, np.arange(len(where)), mixes.copy()
        spare, upper = mixes - self.lower[where], self.upper[where]
        out = (rng.random(mixes.shape) * (spare > 0)).argmax(1)
        into = (self.appeal[where] * (mixes < upper) / rng.exponential(size=mixes.shape)).argmax(1)
        held = spare[rows, out]
        ceilings = np.array([1 + held / 2, 3 + held])
        step, moved = (ceilings ** rng.random((2, len(rows)))).astype(int)  # log-uniform
        change = step * rng.integers(-1, 2, len(rows))  # Steps are long only among many units.
        lost = np.maximum(moved - 1, -change).clip(0, held)
        lost = np.where(self.one_type[where] & (into != out), held, lost)
        new[rows, out] -= lost
        new[rows, into] = (new[rows, into] + (lost + change).clip(0)).clip(0, upper[rows, into])
        jumping, landing = self.jumps.draw(self.types[where, into])
        new[jumping, into[jumping]] = landing
        units = new.sum(1)
        valid = (self.least[where] <= units) & (units <= self.most[where])
        valid &= ~self.one_type[where] | (new.max(1) == units)
        return np.where(valid[:, None], new, mixes)


class Colony:
    """One search from a fresh start.

    `leader` is the design of least merit, which may be infeasible. `elite` is the best feasible
    design, and `elite_value` its cost or loss. `trails` has the shape (TRAILS, subsystems, k), and
    `pheromone` the shape (TRAILS, subsystems). `prices` go by limit, with the target's last.
    """

    def __init__(self, instance: Instance, options: Options, mixer: Mixer) -> None:
        self.instance, self.evaluate, self.mixer = instance, options.evaluate, mixer
        self.loss_budget = -float(instance.target.ln()) if instance.target else None
        self.prices = np.ones(len(instance.limits) + bool(instance.target))
        self.sharpness, self.elite_value = SHARPNESS[-1] * instance.n, math.inf
        self.leader = self.elite = mixer.lower
        self.figures = np.full(1 + len(self.prices), math.inf)  # the leader's
        self.trails = np.zeros((TRAILS, *mixer.real.shape), np.int64)
        self.pheromone = np.zeros((TRAILS, instance.n))

    def figures_of(self, designs: Array) -> Array:
        """Evaluate designs, and update the elite. Returns a row of logarithms for each design.

        A row holds the objective (cost, or loss −ln R), then each use over its limit, and then the
        loss over the loss budget. So a positive figure after the first is a broken constraint.
        """
        score = self.evaluate(designs[:, self.mixer.real])
        small = -np.log1p(-np.minimum(score.unreliability, 0.5))
        loss = np.where(score.reliability > 0.5, small, -np.log(score.reliability + TINY))
        value = score.cost if self.instance.objective == "min-cost" else loss
        feasible = np.where(score.feasible, value, math.inf)
        if feasible.min() < self.elite_value:
            self.elite, self.elite_value = designs[feasible.argmin()].copy(), feasible.min()
        totals, columns = {"cost": score.cost, **score.resources}, [np.log(value + TINY)]
        for name, limit in self.instance.limits.items():
            columns.append(np.log(totals[name] + TINY) - math.log(float(limit) + TINY))
        if self.loss_budget is not None:
            columns.append(TARGET_SCALE * (np.log(loss + TINY) - math.log(self.loss_budget + TINY)))
        return np.column_stack(columns)

    def merit(self, figures: Array) -> Any:
        """An augmented Lagrangian, so the less the better. At a limit, its slope is the price."""
        excess = (1 + self.sharpness * figures[..., 1:]).clip(0)
        return figures[..., 0] + (self.prices * excess**2).sum(-1) / (2 * self.sharpness)

    def promote(self, designs: Array, slack: float = 0.0) -> None:
        """Make the best design the leader, unless its merit is worse by `slack` or more."""
        figures = self.figures_of(designs)
        best = self.merit(figures).argmin()
        if self.merit(figures[best]) < self.merit(self.figures) + slack:
            self.leader, self.figures = designs[best].copy(), figures[best]

    def ants(self, size: int) -> Array:
        """Build designs from trails drawn by pheromone. An ant strays once on average."""
        n, rng = self.instance.n, self.mixer.rng
        weights = (self.pheromone + BASE_PHEROMONE / n).cumsum(0)
        followed = (rng.random((size, 1, n)) * weights[-1] > weights).sum(1)
        designs: Array = self.trails[followed, np.arange(n)]
        ant, where = np.nonzero(rng.random((size, n)) < 1 / n)
        designs[ant, where] = self.mixer.varied(designs[ant, where], where)
        return designs

    def improve(self, tries: int) -> None:
        """Try moves of the leader one by one, and then the best one, two, three... together."""
        mixer, leader = self.mixer, self.leader
        where = mixer.rng.integers(len(leader), size=tries)
        mixes, twice = (
            mixer.varied(leader[where], where),
            mixer.rng.random(tries) < DOUBLE_MOVE_SHARE,
        )
        mixes[twice] = mixer.varied(mixes[twice], where[twice])
        changed = (mixes != leader[where]).any(1)
        if not changed.any():
            return
        where, mixes = where[changed], mixes[changed]
        near = np.repeat(leader[None], len(where), 0)
        near[np.arange(len(where)), where] = mixes
        merits = self.merit(self.figures_of(near))
        order = merits.argsort(kind="stable")
        order = order[np.sort(np.unique(where[order], return_index=True)[1])]  # one a subsystem
        order = order[: max(FEWEST_JOINED, (merits[order] < self.merit(self.figures)).sum())]
        for row, move in enumerate(order):
            near[row] = near[row - 1] if row else leader
            near[row, where[move]] = mixes[move]
        self.promote(near[: len(order)])

    def lay(self, design: Array) -> None:
        """Add pheromone to a design's mixes. A new mix replaces the weakest trail."""
        same, every = (self.trails == design).all(2), np.arange(len(design))
        known = same.any(0)
        trail = np.where(known, same.argmax(0), self.pheromone.argmin(0))
        self.trails[trail, every] = design
        self.pheromone[trail, every] = np.where(known, self.pheromone[trail, every], 0) + 1

    def run(self, rounds: Iterator[int], params: Mapping[str, Any]) -> bool:
        """Search until patience runs out, which returns True, or until the rounds do."""
        n, most = self.instance.n, max(1, MOST_COUNTS // self.leader.size)
        for first in range(0, len(SPARES), most):
            self.promote(np.array([self.mixer.design(each) for each in SPARES[first:][:most]]))
        self.trails[:] = self.leader
        stalled = 0
        for _, sharpness in zip(rounds, cycle(SHARPNESS)):
            self.sharpness, value_before = sharpness * n, self.elite_value
            self.promote(self.ants(min(params["ants"], most)), slack=1 / n)
            self.improve(min(params["neighbours"], most))
            excess = (self.sharpness * self.figures[1:]).clip(-1, 1)
            self.prices = (self.prices * np.exp(_PRICE_STEP * excess)).clip(*_PRICE_RANGE)
            self.pheromone *= 1 - params["evaporation"]
            self.lay(self.leader)
            self.lay(self.elite if self.elite_value < math.inf else self.leader)
            stalled = 0 if self.elite_value < value_before else stalled + 1
            if stalled >= params["patience"]:
                return True
        return False


def solve(instance: Instance, options: Options) -> None:
    """The evaluator keeps the best design, which is the answer, and ends the search at a budget."""
    params = check_params(options.params)
    rng = np.random.default_rng(list(str(options.seed).encode()))  # NumPy takes no negative seed.
    mixer = Mixer(instance, rng)
    rounds = count() if options.max_evaluations else iter(range(params["rounds"]))
    while Colony(instance, options, mixer).run(rounds, params):
        pass
