"""A tabu search, in the manner of the one that the paper cites, and no copy.

Each step evaluates a sample of moves, each within one subsystem, and takes the best that is not
tabu, even uphill. Each constraint has a price, which rises while it is broken and falls while it
is kept, so that the search keeps crossing the edge where optima lie.

- `steps`: the steps in all. By default 100 a subsystem and at most 3,000 or, with
  `max_evaluations`, as many as that allows.
- `neighbours`: the most designs that a step evaluates.
- `tenure`: a changed subsystem is tabu for up to so many steps. A visited design stays tabu.
- `patience`: the steps with no better design after which the search starts afresh.
"""

import math
import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances import InputError, Instance
from solvers import Options, Result
from solvers.heuristics.tables import Jumps, most_units, typical_unit

Array = NDArray[Any]

LEAST_VALUES = {"steps": 0, "neighbours": 1, "tenure": 0, "patience": 1}
MOST_COUNTS = 2**20  # in a batch, which shrinks to keep a vast system within memory
SLOTS = 2**18  # in the hash table of visited designs
DRAWS = 4  # for each neighbour, since many moves are out of bounds, tabu or drawn twice
LOG_DEPTHS, HALVINGS = (-7.0, 9.0), 12
"""The range of ln(depth) that a start bisects, and how often. At a given depth, each subsystem
fails about once in e^depth."""
NOISE = 0.2  # in the preference for each type, so that starts differ
_PRICE_STEP = 1.05  # the factor by which a price moves in a step
_PRICE_RANGE = 1e-3, 1e6  # keeps a price from drifting too far to come back
SOFTNESS = 1.5  # A price fades over about so many units within its bound, so slack has a value.
TINY = 1e-300  # keeps logarithms finite


def check_params(params: Mapping[str, Any]) -> None:
    for name, least in LEAST_VALUES.items():
        value = params.get(name, least)
        number = isinstance(value, int | float | np.integer) and not isinstance(value, bool)
        if not number or not least <= value <= 10**18 or value % 1:
            raise InputError(f"{name} is {value!r}; give a whole number from {least} to 10^18")


class TabuSearch:
    """The state that all starts share.

    A design is a flat array of counts. Its figures are ln(−ln R), its cost, and its other
    resources. `bounds` holds the most that each figure may be, and `goal` is the index of the one
    to minimise. `record` is the best feasible value since the last start.
    """

    def __init__(self, instance: Instance, options: Options) -> None:
        self.instance, self.evaluate = instance, options.evaluate
        self.rng = np.random.default_rng(list(str(options.seed).encode()))  # Seeds may be negative.
        self.starts, self.widths = instance.offsets[:-1], np.diff(instance.offsets)
        self.owner = np.repeat(np.arange(instance.n), self.widths)
        self.one_type = instance.tabled | (not instance.mixing)
        self.upper = most_units(instance)
        self.jumps = Jumps(instance, self.rng)
        unreliability, uses = typical_unit(instance)
        self.strength = -np.log(unreliability.clip(1e-18, 1 - 1e-9))
        self.hash_keys = self.rng.integers(SLOTS, size=len(self.owner))
        self.uses = np.array(list(uses.values()))
        self.goal = int(instance.objective == "min-cost")  # the figure to minimise
        loss = -float(instance.target.ln()) if instance.target else math.inf
        limits = [instance.limits.get(name, math.inf) for name in ("cost", *instance.resources)]
        self.bounds = np.array([math.log(loss + TINY), *limits], float)
        self.incumbent: Array | None = None
        self.incumbent_value = self.record = math.inf

    def figures_of(self, designs: Array) -> Array:
        """Evaluate designs, a row of figures each, and update `incumbent` and `record`."""
        score = self.evaluate(designs)
        small = -np.log1p(-np.minimum(score.unreliability, 0.5))
        loss = np.where(score.reliability > 0.5, small, -np.log(score.reliability + TINY))
        figures = np.column_stack([np.log(loss + TINY), score.cost, *score.resources.values()])
        values = np.where(score.feasible, figures[:, self.goal], math.inf)
        self.record = min(self.record, values.min())
        if self.record < self.incumbent_value:
            self.incumbent, self.incumbent_value = designs[values.argmin()], self.record
        return figures

    def start(self) -> Array:
        """A first design, close to the edge of feasibility.

        Each subsystem fills its types from the best value for money on. Bisection finds the depth
        at which the design just meets the target or, when maximising, just keeps the limits.
        """
        instance, starts, owner = self.instance, self.starts, self.owner
        priced = np.isfinite(self.bounds[1:])
        priced[0] |= bool(self.goal)
        price = priced / (self.uses.mean(1) + TINY) @ self.uses + 1e-9
        preference = self.strength / price * self.rng.lognormal(0, NOISE, len(owner))
        # Where only one type may be used, one with a `min` comes first, then any that can serve.
        fit = 2 * (instance.lower > 0) + (self.upper >= instance.required[owner])
        fit = np.where(self.one_type[owner], fit, 0)
        order = np.lexsort((-preference, -fit, owner))
        room = (self.upper - instance.lower)[order]
        room[self.one_type[owner] & (np.arange(len(owner)) > starts[owner])] = 0
        before = room.cumsum() - room
        before += (np.add.reduceat(instance.lower, starts) - before[starts])[owner]
        low, high = LOG_DEPTHS
        for _ in range(HALVINGS):
            middle, design = (low + high) / 2, instance.lower.copy()
            spares = (math.exp(middle) / self.strength[order[starts]]).astype(int)
            units = np.minimum(instance.required + spares, instance.max_units)
            design[order] += (units[owner] - before).clip(0, room)
            broken = self.figures_of(design[None])[0] > self.bounds
            too_deep = not broken[0] if self.goal else broken[1:].any()
            low, high = (low, middle) if too_deep else (middle, high)
        return design

    def neighbours(
        self, design: Array, size: int, tabu: Array, visited: Array
    ) -> tuple[Array, Array]:
        """Designs that lose units of one type and gain units of one, and the subsystem of each."""
        instance, draw = self.instance, self.rng.random((5, DRAWS * size))
        held = np.flatnonzero(design) if design.any() else self.starts
        old = held[(draw[0] * len(held)).astype(int)]
        where = self.owner[old]
        new = self.starts[where] + (draw[1] * self.widths[where]).astype(int)
        lost = ((design[old] + 2) ** draw[2]).astype(int) - 1  # from none to all, mostly few
        lost = np.where(self.one_type[where] & (new != old), design[old], lost)
        # The subsystem gains as many units, or as much strength, give or take a unit.
        rate = np.where(draw[3] < 0.5, 1, self.strength[old] / self.strength[new])
        gained = np.rint(lost * rate + 3 * draw[4] - 1.5).clip(0).astype(int)
        jumping, landing = self.jumps.draw(new)
        kept = instance.lower[old[jumping]] * (new == old)[jumping]
        lost[jumping], gained[jumping] = design[old[jumping]] - kept, landing - kept
        units = np.add.reduceat(design, self.starts)[where] + gained - lost
        slots = (
            design @ self.hash_keys + gained * self.hash_keys[new] - lost * self.hash_keys[old]
        ) % SLOTS
        allowed = (design[old] - lost >= instance.lower[old]) & ~tabu[where] & ~visited[slots]
        allowed &= design[new] + gained - lost * (new == old) <= self.upper[new]
        allowed &= (units >= instance.required[where]) & (units <= instance.max_units[where])
        moves = np.flatnonzero(allowed)
        moves = moves[np.sort(np.unique(slots[moves], return_index=True)[1])[:size]]
        designs, rows = np.tile(design, (len(moves), 1)), np.arange(len(moves))
        designs[rows, old[moves]] -= lost[moves]
        designs[rows, new[moves]] += gained[moves]
        return designs, where[moves]

    def walk(self, size: int, tenure: int, patience: int) -> Iterator[None]:
        """Search from a new start until progress stalls. Yields before each step."""
        self.record, n = math.inf, self.instance.n
        design, visited, tabu_for = self.start(), np.zeros(SLOTS, bool), np.zeros(n, int)
        bounded = np.isfinite(self.bounds)
        prices = np.full(bounded.sum(), 2 / max(bounded.sum(), 1))
        # About what one unit changes each figure by, so that a price near 1 suits any instance.
        typical = np.append(min(self.strength.mean(), 1), self.uses @ design)
        shared_among = np.append(n, np.full(len(self.uses), design.sum() + 1))
        typical = np.where(typical > 0, typical, 1) / shared_among
        stalled = 0
        while stalled < patience:
            yield
            visited[design @ self.hash_keys % SLOTS] = True
            tabu, tabu_for, record = tabu_for > 0, tabu_for - 1, self.record
            designs, where = self.neighbours(design, size, tabu, visited)
            if len(designs):
                figures = self.figures_of(designs) / (SOFTNESS * typical)
                excess = (figures - self.bounds / (SOFTNESS * typical))[:, bounded]
                penalty = np.logaddexp(0, excess) @ prices  # a smooth max(0, excess), priced
                move = (figures[:, self.goal] + penalty).argmin()
                design, tabu_for[where[move]] = designs[move], self.rng.integers(tenure + 1)
                prices = (prices * _PRICE_STEP ** np.sign(excess[move])).clip(*_PRICE_RANGE)
            elif not tabu.any():
                return
            stalled = 0 if self.record < record else stalled + 1


def solve(instance: Instance, options: Options) -> Result:
    params = options.params
    check_params(params)
    deadline = time.perf_counter() + options.time_limit
    most = params.get("steps", math.inf if options.max_evaluations else min(100 * instance.n, 3000))
    size = int(min(params.get("neighbours", 160), 1 + MOST_COUNTS // len(instance.lower)))
    search, steps = TabuSearch(instance, options), 0
    while True:  # At `max_evaluations`, the evaluator ends the search.
        for _ in search.walk(size, int(params.get("tenure", 1)), params.get("patience", 200)):
            late = time.perf_counter() > deadline
            if steps < most and not late:
                steps += 1
            elif search.incumbent is None:
                return Result("timeout", nodes=steps, message="stopped with no feasible design")
            else:
                return Result("timeout" if late else "feasible", search.incumbent, nodes=steps)
