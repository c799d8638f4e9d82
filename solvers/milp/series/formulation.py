"""From fronts to a model of "find a better design", and from its solution back to mixes.

The model is a relaxation. Losses are rounded down, the right side of their row has a margin, limits
are exact, and cuts remove only designs whose reliability is already known not to suffice. A *share*
is a column's loss, scaled so that the loss budget is the row's right side.
"""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from decimal import ROUND_CEILING, Decimal
from itertools import chain

from instances.evaluation.checkpoints import checkpoint
from instances.model.decimals import EXACT, ONE, ZERO, rounded_to
from solvers.milp.backends.model import CAUTIOUS_WHOLE, SAFE_WHOLE, Model
from solvers.milp.columns.losses import FLOAT_BITS, relative_failure, whole_shares
from solvers.milp.columns.mixes import ExactMix

# The reliability row's right side. Beside it, an absolute tolerance of 1e-6 is negligible.
ROW_SCALE = 2.0**13
# So many rejected designs suggest many near ties. The losses then get an exact row too, which is
# slower to solve but removes near ties wholesale. Its precision grows with each further cut.
_CUTS_BEFORE_DIGITS = 4
_BITS_A_CUT = 10
_MOST_BITS = 1000
_HIGHS_SIDE = ROW_SCALE * (1 + 1e-8)  # The margin is above HiGHS's feasibility tolerance.
_CAUTIOUS_SIDE = ROW_SCALE * (1 + 1e-5)  # No tolerance can shut out a design that reaches the goal.
# Smaller shares upset a solver's scaling, and to drop them only relaxes the row.
_LEAST_SHARE = 1e-3


class Formulation:
    """Maps fronts to a model's columns, for designs whose reliability reaches `goal`.

    Subsystems with one mix are left out, and those with equal fronts form a group that shares its
    columns. `groups` lists each group's subsystems, and `group_fronts` its mixes. Uses and losses
    count from each subsystem's least, so that the digits go to what can change.

    A `cautious` model is for a solver whose tolerances we do not know, and needs no cutoff. A
    `textbook` model leaves out and shares nothing: each mix of each subsystem has a binary.

    `searched` lists choices for some of the subsystems, as counts of each `kind`, and no design may
    include one. Where it is used, `labels` must be equal only for subsystems that are identical
    even beyond their fronts, since a cut covers all permutations among those.
    """

    def __init__(
        self,
        fronts: list[list[ExactMix]],
        goal: Decimal,
        cautious: bool,
        textbook: bool = False,
        *,
        labels: Sequence[int] = (),
        searched: Sequence[Counter[Hashable]] = (),
    ) -> None:
        self.fronts, self.goal, self.cautious = fronts, goal, cautious
        self.labels, self.searched = labels or [0] * len(fronts), searched
        self.textbook = textbook
        groups: dict[tuple[object, ...], list[int]] = {}
        for i, front in enumerate(fronts):
            checkpoint()
            if textbook:
                groups[(i,)] = [i]
            elif len(front) > 1:
                groups.setdefault(tuple(self.kind(i, mix) for mix in front), []).append(i)
        self.groups = list(groups.values())
        self.group_fronts = [fronts[group[0]] for group in self.groups]
        self.top = top_reliability(fronts) if goal else ONE

    def build(
        self, limits: Mapping[int, int], maximising: bool, rejected: Sequence[list[ExactMix]]
    ) -> Model:
        """The model within `limits`, with the `rejected` designs cut off.

        Its objective is the shares when maximising, and otherwise the cost above the least, divided
        by `cost_scale`.
        """
        sizes, copies = (
            [len(each) for each in self.group_fronts],
            [len(each) for each in self.groups],
        )
        model = Model(sizes, copies, CAUTIOUS_WHOLE if self.cautious else SAFE_WHOLE)
        model.symmetric = self.textbook
        shares = self._scaled_shares()
        if self.cautious:
            shares = [share if share >= _LEAST_SHARE else 0 for share in shares]
            if self.goal:
                model.at_most(shares, _CAUTIOUS_SIDE)
        elif not maximising:  # As the objective it needs no row, which only slows HiGHS down.
            model.at_most(shares, _HIGHS_SIDE)
        if self.goal and len(rejected) >= _CUTS_BEFORE_DIGITS:
            bits = min(_BITS_A_CUT * len(rejected), _MOST_BITS)
            model.at_most_exactly(self._shares(bits), 2**bits)
        for place, limit in limits.items():
            model.at_most_exactly(self.extra(place), limit - self.least(place))
        kinds = [mix.chance for mix in chain.from_iterable(self.group_fronts)]
        for design in rejected:
            checkpoint()
            wanted = self._chances_to_match(design)
            if wanted is not None:
                model.forbid(wanted, kinds)
        for wanted_kinds in self._searched_columns():
            pairs = zip(self.groups, self.group_fronts, strict=True)
            model.forbid(
                wanted_kinds, [self.kind(g[0], mix) for g, front in pairs for mix in front]
            )
        scale = self.cost_scale()
        model.minimise(shares if maximising else [each / scale for each in self.extra(0)])
        model.close()
        return model

    def kind(self, i: int, mix: ExactMix) -> Hashable:
        """What a mix of subsystem i shares with those that may take its place."""
        return self.labels[i], mix.uses, mix.chance

    def is_searched(self) -> bool:
        """Whether the subsystems that have one mix already make up a searched choice."""
        return not all(self._searched_columns())

    def _searched_columns(self) -> list[Counter[Hashable]]:
        """What the columns must supply to complete each searched choice."""
        if not self.searched:
            return []
        left_out = set(range(len(self.fronts))).difference(*self.groups)
        supplied = Counter(self.kind(i, self.fronts[i][0]) for i in left_out)
        return [choice - supplied for choice in self.searched]

    def design(self, levels: Sequence[int]) -> list[ExactMix]:
        """The mixes that the columns' values stand for."""
        chosen, level = [front[0] for front in self.fronts], iter(levels)
        for group, front in zip(self.groups, self.group_fronts, strict=True):
            places = []
            for place in range(len(front)):
                places += [place] * next(level)
            for i, place in zip(group, places, strict=True):
                chosen[i] = self.fronts[i][place]
        return chosen

    def least(self, place: int) -> int:
        """The least use of a resource."""
        return sum(min(mix.uses[place] for mix in front) for front in self.fronts)

    def extra(self, place: int) -> list[int]:
        """Each column's use of a resource above its subsystem's least."""
        extra = []
        for front in self.group_fronts:
            least = min(mix.uses[place] for mix in front)
            extra += [mix.uses[place] - least for mix in front]
        return extra

    def cost_scale(self) -> int:
        """The objective's divisor. It is 1 only where HiGHS's tolerances cannot hide a unit."""
        return max(1, math.ceil(max(self.extra(0), default=0) / SAFE_WHOLE))

    def _chances_to_match(self, design: list[ExactMix]) -> Counter[tuple[Decimal, bool]] | None:
        """The chances that the columns must supply to match a design's, if they can."""
        wanted = Counter(mix.chance for mix in design)
        left_out = set(range(len(self.fronts))).difference(*self.groups)
        wanted.subtract(self.fronts[i][0].chance for i in left_out)
        return +wanted if min(wanted.values()) >= 0 else None

    def _failures(self, bits: int) -> list[Decimal]:
        """Each column's chance of failure, relative to its subsystem's most reliable mix."""
        failures = []
        for front in self.group_fronts:
            least = min(mix.failure for mix in front)
            failures += [relative_failure(mix.failure, least, bits) for mix in front]
        return failures

    def _shares(self, bits: int) -> list[int]:
        """The columns' losses, which sum to at most 2^bits in a design that reaches the goal."""
        most, least = EXACT.subtract(ONE, self.goal), EXACT.subtract(ONE, self.top)
        allowed = relative_failure(most, least, bits)
        return whole_shares(self._failures(bits), allowed, bits)

    def _scaled_shares(self) -> list[float]:
        if self.goal:
            return [share * ROW_SCALE / 2**FLOAT_BITS for share in self._shares(FLOAT_BITS)]
        # There is no goal yet: weigh the mixes against the worst that works.
        failures = self._failures(FLOAT_BITS)
        worst = max((each for each in failures if each < 1), default=ZERO)
        shares = whole_shares([min(each, worst) for each in failures], worst, FLOAT_BITS)
        return [
            share * ROW_SCALE / 2**FLOAT_BITS if failure < 1 else 2 * ROW_SCALE
            for share, failure in zip(shares, failures, strict=True)
        ]


def top_reliability(fronts: list[list[ExactMix]]) -> Decimal:
    """The exact reliability of the design that takes each subsystem's most reliable mix."""
    return product([min(mix.failure for mix in front) for front in fronts])


def product(failures: list[Decimal]) -> Decimal:
    """The chance that none of these failures occurs, exactly. By halves, to keep factors short."""
    if len(failures) == 1:
        return EXACT.subtract(ONE, failures[0])
    checkpoint()
    half = len(failures) // 2
    return EXACT.multiply(product(failures[:half]), product(failures[half:]))


def reaching(fronts: list[list[ExactMix]], goal: Decimal) -> list[list[ExactMix]] | None:
    """The mixes that may reach the goal beside the others' best, or None if no design does."""
    if not goal:
        return fronts
    top = top_reliability(fronts)
    if top < goal:
        return None
    # A mix of reliability R, where the best has B, needs (B − R) / B ≤ (top − goal) / top.
    up = rounded_to(30, ROUND_CEILING)
    spare, kept = up.divide(EXACT.subtract(top, goal), top), []
    for front in fronts:
        checkpoint()
        least = min(mix.failure for mix in front)
        most = EXACT.add(least, up.multiply(spare, EXACT.subtract(ONE, least)))
        kept.append([mix for mix in front if mix.failure <= most and mix.failure < 1])
    return kept
