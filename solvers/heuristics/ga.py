"""A genetic algorithm with an adaptive penalty, in the manner of the one that the paper cites.

A child takes each subsystem from one of two parents, and then mutates. The best of parents and
children survive. Infeasible designs compete too, under a penalty that rises while few survivors
are feasible and falls while many are, so that the search keeps to the edge where optima lie.

- `population`: the designs that survive, and the children bred in each generation.
- `mutations`: the mean number of subsystems in which a child mutates.
- `patience`: the generations with no better design after which the search starts afresh.
- `starts`: the most populations to breed. With `max_evaluations`, that budget decides instead.
"""

import math
from collections.abc import Mapping
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances import InputError, Instance
from solvers import Options, Result
from solvers.catalogue.notation import as_count
from solvers.heuristics.tables import Jumps, most_units, typical_unit

Array = NDArray[Any]

_DEFAULTS = {"population": 200, "mutations": 1.0, "patience": 30, "starts": 3}
MOST_GENES = 2**21  # in a population, which shrinks to keep a vast system within memory
DEPTHS = 0.5, 40.0  # A first design aims at a chance of failure of e^−depth in each subsystem.
FEASIBLE_SHARE, PENALTY_STEP = 0.3, 1.1  # The penalty moves by this factor towards that share.
FIRST_PENALTY = 3.0  # on a design's violation, against the logarithm of its objective
LEAST_PENALTY, MOST_PENALTY = 1e-3, 1e6  # keep the penalty from drifting too far to come back
MOST_PATIENCES = 20
"""With no budget, a start ends after so many times `patience` generations. Otherwise a vast system
could go on improving for hours."""
NEW_SHARE = 0.1  # With fewer new children than this, a population has nothing left to find.
TINY = 1e-300  # keeps logarithms finite


def check_params(params: Mapping[str, Any]) -> dict[str, Any]:
    """Return every parameter's value, or raise `InputError` for a bad one."""
    checked = {}
    for name, default in _DEFAULTS.items():
        value, whole = params.get(name, default), isinstance(default, int)
        if whole:
            value, least, most = as_count(value), 2 if name == "population" else 1, 10**9
        else:
            least, most = 0, 100
        kinds = (int, np.integer) if whole else (int, float, np.number)
        if isinstance(value, bool) or not isinstance(value, kinds) or not least <= value <= most:
            kind = "whole number" if whole else "number"
            raise InputError(f"{name} is {value!r}; give a {kind} from {least} to {most:,}")
        checked[name] = value
    return checked


class Breeder:
    """Makes designs that keep the bounds on counts wherever possible.

    A batch of designs has the shape (designs, types). Subsystem i has `widths[i]` types from
    `starts[i]` on, and `owner` gives each type's subsystem.
    """

    def __init__(self, instance: Instance, rng: np.random.Generator) -> None:
        self.instance, self.rng = instance, rng
        self.starts, self.widths = instance.offsets[:-1], np.diff(instance.offsets)
        self.owner = np.repeat(np.arange(instance.n), self.widths)
        self.upper = most_units(instance)
        self.one_type = instance.tabled | (not instance.mixing)
        self.jumps = Jumps(instance, rng)

    def founders(self, size: int) -> Array:
        """A first population, from designs of few units to designs of many.

        Each fills its types in a random order that favours strength −ln(1 − r) for the resources
        used.
        """
        instance, rng, owner, starts = self.instance, self.rng, self.owner, self.starts
        unreliability, uses = typical_unit(instance)
        strength = -np.log(unreliability.clip(1e-18, 0.999))
        priced = {"cost", *instance.limits} if instance.objective == "min-cost" else instance.limits
        price = sum(uses[name] / (uses[name].mean() + TINY) for name in sorted(priced)) + 1e-3
        noise = rng.random((size, 1)) ** 2 * rng.gumbel(size=(size, len(owner)))
        preference = np.log(strength / price) + noise
        fit = 2 * (instance.lower > 0) + (self.upper >= instance.required[owner])
        # By subsystem; then, where it takes one type, by whether a type can serve; then by liking.
        order = np.argsort(1000 * owner - 100 * fit * self.one_type[owner] - preference)
        depth = rng.permutation(np.geomspace(*DEPTHS, size))[:, None]
        units = depth / strength[order[:, starts]] + rng.random((size, instance.n))
        units = (units.astype(int) + instance.required - 1).clip(
            instance.required, instance.max_units
        )
        # Hand out the units that `lower` lacks, filling each type in `order` before the next.
        lacking = units - np.add.reduceat(instance.lower, starts)
        room = (self.upper - instance.lower)[order]
        room[:, self.one_type[owner] & (np.arange(len(owner)) > starts[owner])] = 0
        before = room.cumsum(1) - room
        added = ((lacking + before[:, starts])[:, owner] - before).clip(0, room)
        return instance.lower + np.take_along_axis(added, order.argsort(), 1)

    def children(self, ranked: Array, size: int, mutations: float) -> Array:
        """Parents are drawn by rank, the best most often."""
        mothers, fathers = (len(ranked) * self.rng.random((2, size)) ** 2).astype(int)
        maternal = self.rng.random((size, self.instance.n)) < 0.5
        offspring = np.where(maternal[:, self.owner], ranked[mothers], ranked[fathers])
        times = self.rng.poisson(mutations, size)
        for done in range(times.max()):
            self.mutate(offspring, np.flatnonzero(times > done))
        return offspring

    def mutate(self, designs: Array, rows: Array) -> None:
        """In one subsystem of each row: gain units, lose some, or change some to another type."""
        instance, rng = self.instance, self.rng
        subsystem = rng.integers(instance.n, size=len(rows))
        start, width = self.starts[subsystem], self.widths[subsystem]
        slots = np.arange(width.max())
        places = start[:, None] + slots % width[:, None]
        counts = designs[rows[:, None], places] * (slots < width[:, None])
        old = start + (rng.random(counts.shape) * (counts > instance.lower[places])).argmax(1)
        new, units = start + rng.integers(width), counts.sum(1)
        spare = designs[rows, old] - instance.lower[old]
        step = 1 + (units * rng.random(len(rows)) ** 6 / 2).astype(int)  # long only among many
        change = step * rng.integers(-1, 2, len(rows))
        # Units leave the type `old` and enter `new`. One mutation in four moves all that it may.
        taken = np.where(rng.random(len(rows)) < 0.25, spare, step * (change <= 0))
        taken = np.where(self.one_type[subsystem] & (new != old), spare, np.minimum(taken, spare))
        least, most = instance.required[subsystem] - units, instance.max_units[subsystem] - units
        designs[rows, old] -= taken
        given = np.maximum(taken + change.clip(least, most), 0)
        designs[rows, new] = np.minimum(designs[rows, new] + given, self.upper[new])
        jumping, landing = self.jumps.draw(new)
        designs[rows[jumping], new[jumping]] = landing


def figures_of(instance: Instance, options: Options, designs: Array) -> Array:
    """Evaluate designs. A row holds the logarithm of the cost or loss −ln R, and the violation."""
    score = options.evaluate(designs)
    value = score.cost
    if instance.objective != "min-cost":
        small = -np.log1p(-np.minimum(score.unreliability, 0.5))
        value = np.where(score.reliability > 0.5, small, -np.log(score.reliability + TINY))
    return np.column_stack([np.log(value + TINY), score.violation])


def solve(instance: Instance, options: Options) -> Result:
    """Breed one population after another. Designs compare by violation, and then by objective."""
    size, mutations, patience, starts = check_params(options.params).values()
    size = max(2, min(size, MOST_GENES // len(instance.lower)))
    rng = np.random.default_rng(list(str(options.seed).encode()))  # NumPy takes no negative seed.
    breeder, hash_keys = Breeder(instance, rng), rng.integers(2**62, size=len(instance.lower))
    incumbent, incumbent_figures = None, (math.inf, math.inf)
    endless = options.max_evaluations is not None  # The evaluator then ends the solve.
    for _ in count() if endless else range(starts):
        designs = breeder.founders(size)
        figures = figures_of(instance, options, designs)
        record, stalled, penalty = (math.inf, math.inf), 0, FIRST_PENALTY
        for _ in count() if endless else range(MOST_PATIENCES * patience):
            value, violation = figures.T
            leader = np.lexsort((value, violation))[0]
            stalled += 1
            if (violation[leader], value[leader]) < record:
                record, stalled = (violation[leader], value[leader]), 0
            if record < incumbent_figures:
                incumbent, incumbent_figures = designs[leader].copy(), record
            if stalled >= patience:
                break
            fitness = value + penalty * violation
            fitness[leader] = -math.inf  # The best feasible design always survives.
            ranks = fitness.argsort(kind="stable")[:size]
            designs, figures = designs[ranks], figures[ranks]
            few_feasible = np.mean(figures[:, 1] == 0) < FEASIBLE_SHARE
            penalty *= PENALTY_STEP ** (1 if few_feasible else -1)
            penalty = min(max(penalty, LEAST_PENALTY), MOST_PENALTY)
            offspring = breeder.children(designs, size, mutations)
            # Keep only the children that are new, since copies would crowd out the rest.
            hashes = np.concatenate([designs @ hash_keys, offspring @ hash_keys])
            _, firsts = np.unique(hashes, return_index=True)
            offspring = offspring[firsts[firsts >= size] - size]
            if len(offspring) < NEW_SHARE * size:
                stalled = patience
            designs = np.concatenate([designs, offspring])
            figures = np.concatenate([figures, figures_of(instance, options, offspring)])
        else:
            break  # The population is still improving, so a fresh start would get no further.
    if incumbent_figures[0]:
        return Result("timeout", message="stalled, with no feasible design")
    return Result("feasible", incumbent)
