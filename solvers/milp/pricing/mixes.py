"""Builds mixes in floats, a unit at a time, for all subsystems at once."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.model.decimals import EXACT, ONE, Floats, Ints
from solvers.milp.columns.losses import loss_of
from solvers.milp.columns.mixes import Columns, Mix
from solvers.milp.pricing.pool import (
    ERROR,
    MOST_UNITS,
    UNDERFLOW,
    WORST_LOSS,
    BeyondFloats,
    Mask,
    Pool,
    undominated,
)

_NEVER = -1e12  # The logarithm of 0: finite, and far below any that MOST_UNITS can reach.
_TINY = 1e-300
_MOST_CELLS = 12_000_000  # in a table of mixes, so that no step on it takes long
_COPIES = 5  # of a table, at the peak
_WORTH_THINNING = 30  # partial mixes a subsystem
_AMPLE = math.log(1e-6)


class Partial(NamedTuple):
    """Mixes that may get more units, a row each."""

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


class Lister:
    """Its tables have a row a subsystem and a column a type."""

    def __init__(self, instance: Instance, columns: Columns) -> None:
        self.instance, self.solve_limits = instance, columns.solve_limits
        if instance.n * instance.k * len(columns.uses[0]) > _MOST_CELLS:
            raise BeyondFloats
        flat = instance.offsets[:-1, None] + np.arange(instance.k)
        self.real = flat < instance.offsets[1:, None]
        flat = np.where(self.real, flat, 0)
        r, q = instance.reliability[flat], instance.unreliability[flat]
        self.log_r, self.log_q = _log(r, q), _log(q, r)
        self.uses = np.array(columns.uses, dtype=np.float64)[flat]
        self.exact_uses = self.uses.max() * MOST_UNITS < 2**53
        self.limits = np.array(
            [columns.limits.get(place, math.inf) for place in range(self.uses.shape[2])], float
        ) * (1 + ERROR)
        self.lower = instance.lower[flat] * self.real
        upper = np.minimum(instance.upper[flat], instance.max_units[:, None]) * self.real
        dead = np.maximum(self.lower, instance.required[:, None])  # They only make up the number.
        self.upper = np.where(r > 0, upper, np.minimum(upper, dead))
        free = (self.upper > MOST_UNITS) & (q > 0) & ~self.uses.any(axis=2)
        if free.any() or self.lower.sum(axis=1).max() > MOST_UNITS:
            raise BeyondFloats
        self.given = [self._given(i, mixes) for i, mixes in columns.given.items()]
        self.listed = ~np.isin(np.arange(instance.n), list(columns.given))
        needs = sorted(set(instance.required[self.listed].tolist()))
        self.bases = [self._base(each) for each in needs]

    def seeds(self, most_loss: float) -> Pool:
        """Some plain mixes to start from: more of one type, or the types filled in turn."""
        n, filled = self.instance.n, (self.upper - self.lower).cumsum(axis=1)
        fewest = self.lower.sum(axis=1)

        def wanted(mixes: Partial, _: int) -> Mask:
            if most_loss < math.inf:
                return mixes.log_failure > math.log(most_loss / (1000 * n))
            modest = (mixes.uses <= self.limits * (2 / n)).all(axis=1)
            return (mixes.log_failure > _AMPLE) | modest

        def plain(mixes: Partial, kind: int) -> Mask:
            added = mixes.units - fewest[mixes.owner]
            return (added == 0) | (added == filled[mixes.owner, kind - 1])

        found = list(self.given)
        for mixes in self.bases:
            for kind in range(self.instance.k):
                mixes = self._grown(mixes, kind, wanted)
                new = mixes.counts[:, kind] > self.lower[mixes.owner, kind] if kind else True
                found.append(self._pool(mixes.only(self._whole(mixes) & new)))
                mixes = mixes.only(plain(mixes, kind + 1))
        pool = Pool.joined(found)
        if len(pool.starts) < n:
            raise BeyondFloats
        return pool

    def within(self, prices: Floats, ceilings: Floats) -> Pool:
        """Each mix priced at most at its subsystem's ceiling, or else one that dominates it."""
        ceilings = ceilings * (1 + 4 * ERROR) + UNDERFLOW * (1 + prices[-1])
        promising = self._promising(prices, ceilings)
        found = list(self.given)
        for mixes in self.bases:
            plain = mixes.chances.shape[1] == 2 and self.instance.mixing
            for kind in range(self.instance.k):
                if plain and len(mixes.owner) > _WORTH_THINNING * self.instance.n:
                    counted = self.instance.max_units[mixes.owner] <= MOST_UNITS * self.instance.k
                    mixes = self._thinned(
                        mixes, np.column_stack([mixes.uses, mixes.units * counted])
                    )
                mixes = self._grown(mixes, kind, promising)
                mixes = mixes.only(promising(mixes, kind + 1))
            mixes = mixes.only(self._whole(mixes))
            mixes = mixes.only(self._pool(mixes).figures @ prices <= ceilings[mixes.owner])
            found.append(self._pool(self._thinned(mixes, mixes.uses)))
        return Pool.joined(found)

    def _promising(self, prices: Floats, ceilings: Floats) -> Filter:
        """A test by a lower bound on the price of a mix and of all that it can grow into.

        The loss is at least the chance of failure, and a new unit at best multiplies that by its
        own. So lowering its logarithm by d costs at least d times the best rate of the types to
        come, and their counts limit d. The bound is the least, over d, of a convex function.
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

        def promising(mixes: Partial, kind: int) -> Mask:
            owner, failure = mixes.owner, mixes.log_failure
            room = self.instance.max_units[owner] - mixes.units
            most = np.minimum(deepest[kind][owner], room * steepest[kind][owner])
            drop = np.minimum(np.maximum(failure + balance[kind][owner], 0), most)
            least = rate[kind][owner] * drop + prices[-1] * np.exp(failure - drop)
            return mixes.uses @ prices[:-1] + least <= ceilings[owner]

        return promising

    def _given(self, i: int, mixes: list[Mix]) -> Pool:
        losses = (loss_of(EXACT.subtract(ONE, mix.failure)) for mix in mixes)
        figures = [(*m.uses, min(loss, WORST_LOSS)) for m, loss in zip(mixes, losses, strict=True)]
        counts = np.zeros((len(mixes), self.instance.k), np.int64)
        counts[:, 0] = range(len(mixes))
        return Pool(np.full(len(mixes), i), np.array(figures, np.float64), counts)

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
            if units.max() >= MOST_UNITS:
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

    def _whole(self, mixes: Partial) -> Mask:
        return mixes.units >= self.instance.required[mixes.owner]

    def _thinned(self, mixes: Partial, uses: Floats) -> Partial:
        if not self.exact_uses:
            return mixes
        return mixes.only(undominated(mixes.owner, uses, mixes.log_failure, self.solve_limits))

    def _pool(self, mixes: Partial) -> Pool:
        failure = np.minimum(mixes.log_failure, 0)
        plain = mixes.chances.shape[1] == 2
        with np.errstate(divide="ignore"):
            log_works = np.log(-np.expm1(failure)) if plain else mixes.chances[:, -1]
            loss = -np.where(failure < -1, np.log1p(-np.exp(failure)), log_works)
        figures = np.column_stack([mixes.uses, np.minimum(loss, WORST_LOSS)])
        return Pool(mixes.owner, figures, mixes.counts)


def _log(chance: Floats, complement: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.maximum(np.where(chance < 0.5, np.log(chance), np.log1p(-complement)), _NEVER)


def _log_failure(chances: Floats) -> Floats:
    if chances.shape[1] == 2:
        return chances[:, 0]
    top = chances[:, :-1].max(axis=1)
    return top + np.log(np.exp(chances[:, :-1] - top[:, None]).sum(axis=1))
