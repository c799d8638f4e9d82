"""Lists the mixes of small priced cost, in floats, for all subsystems at once.

Mixes grow one type at a time and one unit at a time. A partial mix is dropped only if it is
dominated, breaks a limit, or has a lower bound on the priced cost of all its completions that is
above the ceiling. Ceilings are raised by the floats' error bound, so no wanted mix is lost.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.model.decimals import EXACT, ONE, Floats, Ints
from solvers.milp.columns.losses import loss_of
from solvers.milp.columns.mixes import Columns, ExactMix
from solvers.milp.pricing.pool import (
    ERROR,
    MOST_PRICED_UNITS,
    UNDERFLOW,
    WORST_LOSS,
    BeyondFloats,
    Mask,
    MixPool,
    undominated,
)

_NEVER = -1e12  # The logarithm of 0: finite, and far below any that MOST_PRICED_UNITS can reach.
# Stands for 0 in divisors and logarithms.
_TINY = 1e-300
_MOST_CELLS = 12_000_000  # in a table of mixes, so that no step on it takes long
_COPIES = 5  # of a table, at the peak
# Dropping dominated mixes takes a sort, which pays only above this many partial mixes a subsystem.
_WORTH_THINNING = 30
# With no target, a seed mix grows at least until its log chance of failure is down to this. Seeds
# only start the column generation, so the choice affects speed alone.
_SEED_LOG_FAILURE = math.log(1e-6)
_LOG_UNDERFLOW = math.log(UNDERFLOW)


class Partial(NamedTuple):
    """Mixes that may get more units, with a row for each. `owner` is the mix's subsystem."""

    owner: Ints
    units: Ints
    counts: Ints
    uses: Floats
    chances: Floats
    """The logarithms of the chances that exactly 0, 1, … required − 1 units work, and that more
    do. The last is kept since 1 − failure loses its digits."""
    log_failure: Floats

    def only(self, rows: Ints | Mask) -> "Partial":
        places = rows.nonzero()[0] if rows.dtype == bool else rows
        return Partial(*(each.take(places, axis=0) for each in self))  # type: ignore[arg-type]


Filter = Callable[[Partial, int], Mask]
"""Which mixes are worth keeping, given the first type that they may still get."""


class MixLister:
    """Lists the mixes whose priced cost is under a ceiling.

    Arrays have the shape (subsystems, types), and `uses` has a third axis for the resources.
    Subsystems with fewer types are padded, and `is_type` is false in the padding. `bases` holds the
    smallest mixes, in one table for each value of `required`.
    """

    def __init__(self, instance: Instance, columns: Columns) -> None:
        self.instance, self.solve_limits = instance, columns.solve_limits
        if instance.n * instance.k * len(columns.uses[0]) > _MOST_CELLS:
            raise BeyondFloats
        flat = instance.offsets[:-1, None] + np.arange(instance.k)
        self.is_type = flat < instance.offsets[1:, None]
        flat = np.where(self.is_type, flat, 0)
        r, q = instance.reliability[flat], instance.unreliability[flat]
        self.log_r, self.log_q = _log(r, q), _log(q, r)
        self.is_perfect = self.log_q <= _NEVER
        self.uses = np.array(columns.uses, dtype=np.float64)[flat]
        self.exact_uses = self.uses.max() * MOST_PRICED_UNITS < 2**53
        self.limits = np.array(
            [columns.limits.get(place, math.inf) for place in range(self.uses.shape[2])], float
        ) * (1 + ERROR)
        self.lower = instance.lower[flat] * self.is_type
        upper = np.minimum(instance.upper[flat], instance.max_units[:, None]) * self.is_type
        # Units that never work can only serve to reach a `min` or the required number of units.
        dead = np.maximum(self.lower, instance.required[:, None])
        self.upper = np.where(r > 0, upper, np.minimum(upper, dead))
        self.listed = ~np.isin(np.arange(instance.n), [*columns.given, *columns.tables.subsystems])
        free = (self.upper > MOST_PRICED_UNITS) & (q > 0) & ~self.uses.any(axis=2)
        if free[self.listed].any() or self.lower.sum(axis=1).max() > MOST_PRICED_UNITS:
            raise BeyondFloats
        self.given = [self._given(i, mixes) for i, mixes in columns.given.items()]
        needs = sorted(set(instance.required[self.listed].tolist()))
        self.bases = [self._base(each) for each in needs]

    def seeds(self, most_loss: float) -> MixPool:
        """Some plain mixes to start from: more of one type, or the types filled in turn."""
        n, filled = self.instance.n, (self.upper - self.lower).cumsum(axis=1)
        fewest = self.lower.sum(axis=1)

        enough = math.log(most_loss / (1000 * n)) if most_loss < math.inf else _SEED_LOG_FAILURE
        most = np.minimum(self.upper, MOST_PRICED_UNITS + 1)
        too_many = (most > MOST_PRICED_UNITS) & (self.log_q * most > enough)
        if (too_many & (self.uses * most[:, :, None] <= self.limits).all(axis=2))[
            self.listed
        ].any():
            raise BeyondFloats  # Growing so weak a part would only end the same way, and later.

        def wanted(mixes: Partial, _: int) -> Mask:
            if most_loss < math.inf:
                return mixes.log_failure > enough
            modest = (mixes.uses <= self.limits * (2 / n)).all(axis=1)
            return (mixes.log_failure > enough) | (modest & (mixes.log_failure > _LOG_UNDERFLOW))

        def plain(mixes: Partial, kind: int) -> Mask:
            added = mixes.units - fewest[mixes.owner]
            return (added == 0) | (added == filled[mixes.owner, kind - 1])

        found = list(self.given)
        for mixes in self.bases:
            for kind in range(self.instance.k):
                mixes = self._grown(mixes, kind, wanted)
                new = self._has_enough_units(mixes)
                if kind:  # Mixes that gained no unit of this type are listed already.
                    new &= mixes.counts[:, kind] > self.lower[mixes.owner, kind]
                found.append(self._pool(mixes.only(new)))
                mixes = mixes.only(plain(mixes, kind + 1))
        pool = MixPool.joined(found)
        if len(pool.starts) < n:
            raise BeyondFloats
        return pool

    def within(self, prices: Floats, ceilings: Floats) -> MixPool:
        """Each mix priced at most at its subsystem's ceiling, or else one that dominates it."""
        ceilings = ceilings * (1 + 4 * ERROR) + UNDERFLOW * (1 + prices[-1])
        within_ceiling = self._bound_filter(prices, ceilings)
        found = list(self.given)
        for mixes in self.completed(within_ceiling, within_ceiling):
            mixes = mixes.only(self._pool(mixes).figures @ prices <= ceilings[mixes.owner])
            found.append(self._pool(self.without_dominated(mixes, mixes.uses)))
        return MixPool.joined(found)

    def completed(self, grows: Filter, fits: Filter) -> Iterator[Partial]:
        """Tables of whole mixes. Each got units while it `grows`, and `fits` after each type."""
        for mixes in self.bases:
            plain = mixes.chances.shape[1] == 2 and self.instance.mixing
            for kind in range(self.instance.k):
                if plain and len(mixes.owner) > _WORTH_THINNING * self.instance.n:
                    counted = (
                        self.instance.max_units[mixes.owner] <= MOST_PRICED_UNITS * self.instance.k
                    )
                    # Where `max_units` can bind, the number of units is one more resource.
                    units = np.where(counted, mixes.units, 0)
                    mixes = self.without_dominated(mixes, np.column_stack([mixes.uses, units]))
                mixes = self._grown(mixes, kind, grows)
                mixes = mixes.only(fits(mixes, kind + 1))
            yield mixes.only(self._has_enough_units(mixes))

    def _bound_filter(self, prices: Floats, ceilings: Floats) -> Filter:
        """A filter by a lower bound on the priced cost of a mix and of all its completions.

        A mix's loss is at least its chance of failure F, and a new unit at best multiplies F by its
        own q. So lowering log F by d costs at least rate · d, where rate is the least priced use
        per −log q among the types to come. With λ as the price of loss, the priced cost is at least

            priced uses + rate · d + λ · F · exp(−d).

        That is convex in d, and least at d = log F + log(λ / rate), clipped to what the remaining
        counts allow. The tables below have the shape (types + 1, subsystems): row t covers the
        types from t on.
        """

        def to_come(values: Floats, combine: np.ufunc, none: float) -> Floats:
            padded = np.column_stack([values, np.full(len(values), none)])
            return combine.accumulate(padded[:, ::-1], axis=1)[:, ::-1].T.copy()

        gain = -self.log_q * (self.upper > self.lower)
        with np.errstate(over="ignore"):
            rates = np.where(gain > 0, self.uses @ prices[:-1] / np.maximum(gain, _TINY), np.inf)
        rate = to_come(rates, np.minimum, 1 / _TINY)
        balance = math.log(max(prices[-1], _TINY)) - np.log(np.maximum(rate, _TINY))
        steepest = to_come(gain, np.maximum, 0)
        deepest = to_come(gain * (self.upper - self.lower), np.add, 0)

        def within_ceiling(mixes: Partial, kind: int) -> Mask:
            owner, failure = mixes.owner, mixes.log_failure
            room = self.instance.max_units[owner] - mixes.units
            most = np.minimum(deepest[kind][owner], room * steepest[kind][owner])
            drop = np.minimum(np.maximum(failure + balance[kind][owner], 0), most)
            least = rate[kind][owner] * drop + prices[-1] * np.exp(failure - drop)
            return mixes.uses @ prices[:-1] + least <= ceilings[owner]

        return within_ceiling

    def _given(self, i: int, mixes: list[ExactMix]) -> MixPool:
        """The pool of a given front. A mix's first count is its index."""
        losses = (loss_of(EXACT.subtract(ONE, mix.failure)) for mix in mixes)
        figures = [(*m.uses, min(loss, WORST_LOSS)) for m, loss in zip(mixes, losses, strict=True)]
        counts = np.zeros((len(mixes), self.instance.k), np.int64)
        counts[:, 0] = range(len(mixes))
        return MixPool(np.full(len(mixes), i), np.array(figures, np.float64), counts)

    def _base(self, required: int) -> Partial:
        """The mixes of every `min`, in the subsystems that need so many units to work."""
        owner = np.flatnonzero((self.instance.required == required) & self.listed)
        self._check_size(len(owner) * required)
        chances = np.zeros((len(owner), required + 1))
        chances[:, 1:] = _NEVER
        counts = self.lower[owner]
        for kind, most in enumerate(counts.max(axis=0).tolist()):
            for count in range(most):
                self.solve_limits.check()
                rows = counts[:, kind] > count
                chances[rows] = self._one_more(chances[rows], owner[rows], kind)
        uses = (self.uses[owner] * counts[:, :, None]).sum(axis=1)
        mixes = Partial(owner, counts.sum(axis=1), counts, uses, chances, _log_failure(chances))
        mixed = not self.instance.mixing and (counts > 0).sum(axis=1).max() > 1
        if mixed or (mixes.units > self.instance.max_units[owner]).any():
            raise BeyondFloats
        return mixes

    def _one_more(self, chances: Floats, owner: Ints, kind: int) -> Floats:
        """`Partial.chances` after one more unit of the type `kind`."""
        log_r, log_q = self.log_r[:, kind][owner], self.log_q[:, kind][owner]
        after = chances + log_q[:, None]
        if chances.shape[1] == 2:
            after[:, 1] = _NEVER  # With one unit required, the failure's logarithm has every digit.
            return after
        # Enough units work if they did before, or if just one was lacking and this one works.
        after[:, 1:-1] = np.logaddexp(after[:, 1:-1], chances[:, :-2] + log_r[:, None])
        after[:, -1] = np.logaddexp(chances[:, -1], chances[:, -2] + log_r)
        return after

    def _grown(self, mixes: Partial, kind: int, wanted: Filter) -> Partial:
        """The mixes with each further count of one type, for as long as they are wanted."""
        found, cells = [mixes], 0
        upper, uses = self.upper[:, kind], self.uses[:, kind]
        if not self.instance.mixing:
            mixes = mixes.only(mixes.units == mixes.counts[:, kind])
        while True:
            cells += mixes.counts.size + mixes.uses.size + mixes.chances.size
            self._check_size(cells)
            may = mixes.counts[:, kind] < upper[mixes.owner]
            may &= mixes.units < self.instance.max_units[mixes.owner]
            may &= (mixes.log_failure > _NEVER / 2) & wanted(mixes, kind)
            may &= (mixes.uses + uses[mixes.owner] <= self.limits).all(axis=1)
            if not may.any():
                return Partial(*map(np.concatenate, zip(*found, strict=True)))
            owner, units, counts, used, chances, _ = mixes.only(may)
            if units.max() >= MOST_PRICED_UNITS:
                raise BeyondFloats
            counts[:, kind] += 1
            chances = self._one_more(chances, owner, kind)
            mixes = Partial(
                owner, units + 1, counts, used + uses[owner], chances, _log_failure(chances)
            )
            found.append(mixes)

    def _check_size(self, cells: int) -> None:
        self.solve_limits.check()
        if cells > min(_MOST_CELLS, self.solve_limits.bytes // (8 * _COPIES)):
            raise BeyondFloats

    def _has_enough_units(self, mixes: Partial) -> Mask:
        return mixes.units >= self.instance.required[mixes.owner]

    def without_dominated(self, mixes: Partial, uses: Floats) -> Partial:
        """Drop dominated mixes, unless the uses are too long for floats to compare exactly."""
        if not self.exact_uses:
            return mixes
        return mixes.only(undominated(mixes.owner, uses, mixes.log_failure, self.solve_limits))

    def _pool(self, mixes: Partial) -> MixPool:
        failure = np.minimum(mixes.log_failure, 0)
        plain = mixes.chances.shape[1] == 2
        with np.errstate(divide="ignore"):
            log_works = np.log(-np.expm1(failure)) if plain else mixes.chances[:, -1]
            loss = -np.where(failure < -1, np.log1p(-np.exp(failure)), log_works)
        figures = np.column_stack([mixes.uses, np.minimum(loss, WORST_LOSS)])
        return MixPool(mixes.owner, figures, mixes.counts)


def _log(chance: Floats, complement: Floats) -> Floats:
    """log(chance), from whichever of the chance and its complement keeps more digits."""
    with np.errstate(divide="ignore"):
        return np.maximum(np.where(chance < 0.5, np.log(chance), np.log1p(-complement)), _NEVER)


def _log_failure(chances: Floats) -> Floats:
    """The log of the chance that too few units work, from `Partial.chances`."""
    if chances.shape[1] == 2:
        return chances[:, 0]
    top = chances[:, :-1].max(axis=1)
    return top + np.log(np.exp(chances[:, :-1] - top[:, None]).sum(axis=1))
