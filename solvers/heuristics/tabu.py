"""A tabu search, in the manner of the one that the paper cites, and no copy.

Each step evaluates a sample of moves, each within one subsystem, and takes the best that is not
tabu, even uphill. Each constraint has a price, which rises while it is broken and falls while it
is kept, so that the search keeps crossing the edge where optima lie.

- `steps`: how many it takes. By default 100 a subsystem and at most 3,000 or, with
  `max_evaluations`, as many as that allows.
- `neighbours`: the most designs that a step evaluates.
- `tenure`: a changed subsystem is tabu for up to so many steps. A visited design stays tabu.
- `patience`: the steps with no better design after which it starts afresh.
"""

import math
import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances import InputError, Instance
from solvers import Options, Result

Array = NDArray[Any]

LEAST = {"steps": 0, "neighbours": 1, "tenure": 0, "patience": 1}
MOST_UNITS = 1_000_000  # of one type, that the evaluator takes
MOST_COUNTS = 2**20  # in a batch, which shrinks to keep a vast system within memory
SLOTS = 2**18  # in the hash table of visited designs
DRAWS = 4  # for each neighbour, since many moves are out of bounds, tabu or drawn twice
LOG_DEPTHS, HALVINGS = (-7.0, 9.0), 12  # A start's subsystems each fail about once in e^depth.
NOISE = 0.2  # in the liking for each type, so that starts differ
PRICE_STEP, PRICES = 1.05, (1e-3, 1e6)
SOFTNESS = 1.5  # A price fades over about so many units within its bound, so slack has a value.
TINY = 1e-300  # keeps logarithms finite


def check_params(params: Mapping[str, Any]) -> None:
    for name, least in LEAST.items():
        value = params.get(name, least)
        number = isinstance(value, int | float | np.integer) and not isinstance(value, bool)
        if not number or not least <= value <= 10**18 or value % 1:
            raise InputError(f"{name} is {value!r}; give a whole number from {least} to 10^18")


class Search:
    """A design's figures are ln(−ln R), its cost, and its other resources."""

    def __init__(self, instance: Instance, options: Options) -> None:
        self.instance, self.evaluate = instance, options.evaluate
        self.rng = np.random.default_rng(list(str(options.seed).encode()))  # Seeds may be negative.
        self.starts, self.widths = instance.offsets[:-1], np.diff(instance.offsets)
        self.owner = np.repeat(np.arange(instance.n), self.widths)
        self.one_type = instance.standby | (not instance.mixing)
        self.upper = np.minimum(instance.upper, MOST_UNITS)
        self.strength = -np.log(instance.unreliability.clip(1e-18, 1 - 1e-9))
        self.salt = self.rng.integers(SLOTS, size=len(self.owner))
        self.uses = np.array([instance.cost, *instance.resources.values()])
        self.goal = int(instance.objective == "min-cost")  # the figure to minimise
        loss = -float(instance.target.ln()) if instance.target else math.inf
        limits = [instance.limits.get(name, math.inf) for name in ("cost", *instance.resources)]
        self.bounds = np.array([math.log(loss + TINY), *limits], float)
        self.best: Array | None = None
        self.best_value = self.record = math.inf

    def judge(self, designs: Array) -> Array:
        """The figures, a row a design. Keeps the best design, and this start's `record`."""
        score = self.evaluate(designs)
        small = -np.log1p(-np.minimum(score.unreliability, 0.5))
        loss = np.where(score.reliability > 0.5, small, -np.log(score.reliability + TINY))
        figures = np.column_stack([np.log(loss + TINY), score.cost, *score.resources.values()])
        values = np.where(score.feasible, figures[:, self.goal], math.inf)
        self.record = min(self.record, values.min())
        if self.record < self.best_value:
            self.best, self.best_value = designs[values.argmin()], self.record
        return figures

    def start(self) -> Array:
        """Fill each subsystem from its best buy on, to a depth that bisection puts at the edge."""
        instance, starts, owner = self.instance, self.starts, self.owner
        priced = np.isfinite(self.bounds[1:])
        priced[0] |= bool(self.goal)
        price = priced / (self.uses.mean(1) + TINY) @ self.uses + 1e-9
        liking = self.strength / price * self.rng.lognormal(0, NOISE, len(owner))
        fit = (2 * (instance.lower > 0) + (self.upper >= instance.required[owner])) * self.one_type[
            owner
        ]
        order = np.lexsort((-liking, -fit, owner))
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
            broken = self.judge(design[None])[0] > self.bounds
            ample = not broken[0] if self.goal else broken[1:].any()
            low, high = (low, middle) if ample else (middle, high)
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
        # It gains as many units, or as much strength, give or take a unit.
        rate = np.where(draw[3] < 0.5, 1, self.strength[old] / self.strength[new])
        gained = np.rint(lost * rate + 3 * draw[4] - 1.5).clip(0).astype(int)
        units = np.add.reduceat(design, self.starts)[where] + gained - lost
        slots = (design @ self.salt + gained * self.salt[new] - lost * self.salt[old]) % SLOTS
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
        """From a new start until it stalls. Yields before each step."""
        self.record, n = math.inf, self.instance.n
        design, visited, tabu_for = self.start(), np.zeros(SLOTS, bool), np.zeros(n, int)
        bounded = np.isfinite(self.bounds)
        prices = np.full(bounded.sum(), 2 / max(bounded.sum(), 1))
        # About what one unit changes each figure by, so that a price near 1 suits any instance.
        typical = np.append(min(self.strength.mean(), 1), self.uses @ design)
        typical = np.where(typical > 0, typical, 1) / [n, *[design.sum() + 1] * len(self.uses)]
        stalled = 0
        while stalled < patience:
            yield
            visited[design @ self.salt % SLOTS] = True
            tabu, tabu_for, record = tabu_for > 0, tabu_for - 1, self.record
            designs, where = self.neighbours(design, size, tabu, visited)
            if len(designs):
                figures = self.judge(designs) / (SOFTNESS * typical)
                excess = (figures - self.bounds / (SOFTNESS * typical))[:, bounded]
                move = (figures[:, self.goal] + np.logaddexp(0, excess) @ prices).argmin()
                design, tabu_for[where[move]] = designs[move], self.rng.integers(tenure + 1)
                prices = (prices * PRICE_STEP ** np.sign(excess[move])).clip(*PRICES)
            elif not tabu.any():
                return
            stalled = 0 if self.record < record else stalled + 1


def solve(instance: Instance, options: Options) -> Result:
    check_params(params := options.params)
    deadline = time.perf_counter() + options.time_limit
    most = params.get("steps", math.inf if options.max_evaluations else min(100 * instance.n, 3000))
    size = int(min(params.get("neighbours", 160), 1 + MOST_COUNTS // len(instance.lower)))
    search, steps = Search(instance, options), 0
    while True:  # At `max_evaluations`, the evaluator ends it.
        for _ in search.walk(size, int(params.get("tenure", 1)), params.get("patience", 200)):
            late = time.perf_counter() > deadline
            if steps < most and not late:
                steps += 1
            elif search.best is None:
                return Result("timeout", nodes=steps, message="stopped with no feasible design")
            else:
                return Result("timeout" if late else "feasible", search.best, nodes=steps)
