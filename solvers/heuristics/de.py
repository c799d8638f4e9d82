"""SciPy's differential evolution, for any instance. It uses the plugin interface alone: copy it.

A design is a vector of genes from 0 to 1: one for each component's count, one for each chosen
reliability, and one for the type of each subsystem that must pick one of several. A feasible design
beats any other, and of two infeasible ones the nearer to feasible wins.

- `population`: the designs in each generation, which are evaluated as one batch.
- `generations`: the most in one start. A start also ends when its population has converged.
- `starts`: the populations to evolve. With `max_evaluations`, that budget decides instead.
- `spares`: the most units to try beyond the fewest, for a component with no `max`.
"""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution

from instances import InputError, Instance
from solvers import Options

Array = NDArray[Any]

_DEFAULTS = {"population": 60, "generations": 1000, "starts": 3, "spares": 8}
_FEWEST = {"population": 5, "generations": 1, "starts": 1, "spares": 0}  # SciPy needs 5 designs.
_MOST_UNITS = 1_000_000  # of one type, that the evaluator takes
_INFEASIBLE = 1e3  # above the logarithm of any float, so above every feasible design's energy
_CONVERGED = 1e-11  # the spread of energies that ends a start: well within an optimum's tolerance
_CROSSOVER = 0.9  # high, since a shared budget makes genes pay only when they move together
_SMALLEST = 1e-300  # keeps logarithms finite


def check_params(params: Mapping[str, Any]) -> dict[str, int]:
    """Return every parameter's value, or raise `InputError` for a bad one."""
    values = {name: params.get(name, default) for name, default in _DEFAULTS.items()}
    for name, value in values.items():
        number = isinstance(value, int | float | np.integer) and not isinstance(value, bool)
        if not (number and _FEWEST[name] <= value <= 10**6 and value == int(value)):
            cure = f"give a whole number from {_FEWEST[name]} to 1,000,000"
            raise InputError(f"{name} is {value!r}; {cure}")
    return {name: int(value) for name, value in values.items()}


class Genome:
    """Turns genes, with a design a row, into counts and reliabilities."""

    def __init__(self, instance: Instance, spares: int) -> None:
        widths = np.diff(instance.offsets)
        one_type = instance.tabled | (not instance.mixing) | (widths == 1)
        enough = np.maximum(instance.lower, instance.required.repeat(widths))
        self.fewest = np.where(one_type.repeat(widths), enough, instance.lower)
        most = np.where(instance.upper > _MOST_UNITS, enough + spares, instance.upper)
        self.most = np.minimum(most, np.minimum(instance.max_units.repeat(widths), _MOST_UNITS))
        self.picks = [instance.offsets[i : i + 2] for i in np.flatnonzero(one_type & (widths > 1))]
        self.fixed, self.ranged = instance.reliability, list(instance.ranges)
        self.low = np.array([float(own.min) for own in instance.ranges.values()])
        self.high = np.array([float(own.max) for own in instance.ranges.values()])
        self.size = len(self.fixed) + len(self.ranged) + len(self.picks)

    def decode(self, genes: Array) -> tuple[Array, Array]:
        of_counts, of_ranges, of_picks = np.split(
            genes, [len(self.fixed), len(self.fixed) + len(self.ranged)], axis=1
        )
        # Squaring favours small counts, which most good designs have.
        extra = (of_counts**2 * (self.most - self.fewest + 1)).astype(int)
        counts = np.minimum(self.fewest + extra, self.most)
        for (start, end), gene in zip(self.picks, of_picks.T, strict=True):
            picked = np.minimum((gene * (end - start)).astype(int), end - start - 1)
            counts[:, start:end] *= picked[:, None] == np.arange(end - start)
        # A gene moves 1 − r on a logarithmic scale, so that each nine gets an equal share.
        failing = (1 - self.low) ** (1 - of_ranges) * (1 - self.high) ** of_ranges
        reliabilities = np.tile(self.fixed, (len(genes), 1))
        reliabilities[:, self.ranged] = np.clip(1 - failing, self.low, self.high)
        return counts, reliabilities


def solve(instance: Instance, options: Options) -> None:
    """Search. Returning None answers with the best design that `options.evaluate` has seen."""
    params = check_params(options.params)
    genome, rng = Genome(instance, params["spares"]), np.random.default_rng(options.seed % 2**64)

    def energy(genes: Array) -> Array:
        score = options.evaluate(*genome.decode(genes.T))  # SciPy has a design a column.
        if instance.objective == "min-cost":
            objective = np.log(score.cost + _SMALLEST)
        else:  # The odds of failure keep their digits both near 0 and near 1.
            objective = np.log((score.unreliability + _SMALLEST) / (score.reliability + _SMALLEST))
        energies: Array = np.where(score.feasible, objective, _INFEASIBLE + score.violation)
        return energies

    for _ in itertools.count() if options.max_evaluations else range(params["starts"]):
        differential_evolution(
            energy,
            [(0, 1)] * genome.size,
            strategy="randtobest1bin",
            init=rng.random((params["population"], genome.size)),
            maxiter=params["generations"],
            recombination=_CROSSOVER,
            tol=0,
            atol=_CONVERGED,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=rng,
        )
