"""The mixes that matter at one scale: those between a negligible and a ruinous chance of failure.

A subsystem's *excess* is its chance of failure above its floor, which is 0 except in a table that
levels off. A design that reaches the goal has no excess above some `allowed` chance. Mixes with a
negligible excess become optimistic, and get no more units. What lies between is the *band*.

To come within `allowed`, each subsystem needs some least use of the resources. What the limits
leave beyond the sum of those bounds every mix's use. That holds for each resource, and for any
blend of them.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from itertools import combinations

import numpy as np

from instances.model.decimals import EXACT, ZERO, Floats
from solvers.milp.columns.losses import log
from solvers.milp.columns.mixes import Columns, ExactMix
from solvers.milp.pricing.mixes import MixLister, Partial
from solvers.milp.pricing.pool import ERROR, BeyondFloats, Mask

Settled = Mapping[int, ExactMix]
"""The subsystems whose mix is fixed."""

# The shares of one resource in its blends with another. More blends prune more, at more cost.
_BLENDS = (0.2, 0.4, 0.6, 0.8)
_BLENDED_RESOURCES = 3  # Only the first so many are blended, since the pairs grow as the square.
_TINY = 1e-200  # Stands for 0 in divisors.


class Bands:
    """Lists bands in floats where it can, and gives them in exact arithmetic."""

    def __init__(self, columns: Columns) -> None:
        self.columns, self.instance = columns, columns.instance
        self.floors = [ZERO] * self.instance.n
        for i in columns.tables.subsystems:
            self.floors[i] = columns.tables.floor(i)
        self.lister: MixLister | None = None
        with suppress(BeyondFloats):
            self.lister = MixLister(self.instance, columns)
        if self.lister:
            useful = [x for i in range(self.instance.n) for x in columns.useful_counts(i)]
            upper, is_type = self.lister.upper, self.lister.is_type
            upper[is_type] = np.minimum(upper[is_type], useful)

    def fronts(
        self, settled: Settled, limits: Mapping[int, int], allowed: Decimal, negligible: Decimal
    ) -> list[list[ExactMix]] | None:
        """Mixes that relax every design within the limits and `allowed`. None if there is none."""
        free = [i for i in range(self.instance.n) if i not in settled]
        listed: dict[int, list[ExactMix]] = {}
        if self.lister and allowed:
            room = _Room(self, self.lister, settled, limits)
            ceilings = room.ceilings(allowed)
            if ceilings is None:
                return None
            with suppress(BeyondFloats):
                listed = room.mixes(ceilings, allowed, negligible)
        fronts = {i: [mix] for i, mix in settled.items()}
        for i in free:
            floor = self.floors[i]
            mixes = listed[i] if i in listed else self._exact(i, negligible)
            lowest, highest = EXACT.add(floor, negligible), EXACT.add(floor, allowed)
            band = [
                mix._replace(failure=floor, optimistic=True)
                if floor < mix.failure <= lowest
                else mix
                for mix in mixes
                if mix.failure <= highest
            ]
            if not band:
                return None
            fronts[i] = self.columns.undominated(band)
        return [fronts[i] for i in range(self.instance.n)]

    def _exact(self, i: int, negligible: Decimal) -> list[ExactMix]:
        """A front without floats. A table that levels off is listed whole, down to its floor."""
        return self.columns.of_subsystem(i, ZERO if self.floors[i] else negligible)

    def may_reach(self, settled: Settled, allowed: Decimal) -> bool:
        """False only if the limits cannot bring every free subsystem's excess within `allowed`."""
        if not self.lister:
            return True
        return _Room(self, self.lister, settled, self.columns.limits).ceilings(allowed) is not None


class _Room:
    """What the limits leave to each free subsystem, in each blend of the resources.

    `blends` has the shape (resources, blends). A new unit at best multiplies a chance of failure
    by its own q. So `rates[t]`, of the shape (subsystems, blends), is the least use that lowers its
    logarithm by 1 with the types from t on, and `deepest[t]` is the most that they can lower it.
    """

    def __init__(
        self, bands: Bands, lister: MixLister, settled: Settled, limits: Mapping[int, int]
    ) -> None:
        self.bands, self.lister, self.settled = bands, lister, settled
        n, _, resources = lister.uses.shape
        left = np.zeros(resources)
        for place, limit in limits.items():
            left[place] = limit - sum(mix.uses[place] for mix in settled.values())
        alone = [np.eye(resources)[place] / max(left[place], 1) for place in limits]
        pairs = combinations(alone[:_BLENDED_RESOURCES], 2)
        mixed = [share * one + (1 - share) * other for one, other in pairs for share in _BLENDS]
        self.blends = np.array(alone + mixed).reshape(-1, resources).T
        self.left = left @ self.blends
        self.free = ~np.isin(np.arange(n), list(settled))
        spares = np.maximum(lister.upper - lister.lower, 0)
        gains = (-lister.log_q * (spares > 0)).T
        rates = lister.uses.swapaxes(0, 1) @ self.blends / np.maximum(gains, _TINY)[:, :, None]
        rates = np.append(rates, np.zeros_like(rates[:1]), axis=0)
        rates[:-1][gains == 0] = rates[-1] = 1 / _TINY
        self.rates = np.minimum.accumulate(rates[::-1])[::-1]
        self.deepest = np.append(gains * spares.T, np.zeros((1, n)), axis=0)[::-1].cumsum(0)[::-1]

    def ceilings(self, allowed: Decimal) -> Floats | None:
        """The most that each subsystem can use of each blend, or None if no design fits."""
        columns, level = self.bands.columns, log(allowed)
        least = np.zeros((len(self.free), len(self.left)))
        for base in self.lister.bases:
            mixes = base.only(self.free[base.owner])
            least[mixes.owner], possible = self._least_use(mixes, 0, level)
            if not possible.all():
                return None
        for i in columns.tables.subsystems - self.settled.keys():
            highest = EXACT.add(self.bands.floors[i], allowed)
            uses = [m.uses for m in columns.of_subsystem(i, allowed) if m.failure <= highest]
            if not uses:
                return None
            least[i] = (np.array(uses, float) @ self.blends).min(axis=0)
        total = least.sum(axis=0)
        spare = self.left - total + ERROR * (1 + total)  # The blends scale each limit to 1.
        return least + spare if (spare >= 0).all() else None

    def mixes(
        self, ceilings: Floats, allowed: Decimal, negligible: Decimal
    ) -> dict[int, list[ExactMix]]:
        """The active free subsystems' mixes under the ceilings, as far as the negligible chance."""
        lister, level, lowest = self.lister, log(allowed), log(negligible)
        lowest -= _rounding(lowest)

        def fits(mixes: Partial, kind: int) -> Mask:
            least, possible = self._least_use(mixes, kind, level)
            possible &= (least <= ceilings[mixes.owner]).all(axis=1) & self.free[mixes.owner]
            return possible

        def grows(mixes: Partial, kind: int) -> Mask:
            # An optimistic mix counts as just short of perfect, so it cannot stand for one that is.
            matters = (mixes.log_failure > lowest) | lister.is_perfect[mixes.owner, kind]
            return fits(mixes, kind) & matters

        rows: dict[int, list[list[int]]] = {
            i: [] for i in np.flatnonzero(self.free & lister.listed).tolist()
        }
        for mixes in lister.completed(grows, fits):
            kept = lister.without_dominated(mixes, mixes.uses)
            for i, counts in zip(kept.owner.tolist(), kept.counts.tolist(), strict=True):
                rows[i].append(counts)
        return {i: self.bands.columns.of_counts(i, own) for i, own in rows.items()}

    def _least_use(self, mixes: Partial, kind: int, level: float) -> tuple[Floats, Mask]:
        """Each mix's least use once its log failure is down to `level`, and whether it can be."""
        drop = np.maximum(mixes.log_failure - level - _rounding(level), 0)
        least = mixes.uses @ self.blends + drop[:, None] * self.rates[kind][mixes.owner]
        return least, drop <= self.deepest[kind][mixes.owner]


def _rounding(log_failure: float) -> float:
    """Bounds the floats' error in a log chance of failure of about this size."""
    return ERROR * (1 + math.fabs(log_failure))
