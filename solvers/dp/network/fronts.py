"""Designs of a subsystem or of a module, one to a row, and how fronts combine into larger ones.

A row holds its uses and its chances in floats. A module's row also says which row of each part it
is made of. Its counts and its exact chance of failure are worked out from that only when needed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal, localcontext
from typing import NamedTuple

import numpy as np

from instances.evaluation.checkpoints import checkpoint
from instances.model.decimals import EXACT, HALF, ONE, ZERO, Floats, Ints
from solvers.common.diagrams import ROOT, Block
from solvers.dp.general.dominance import undominated
from solvers.dp.general.mixes import MixTable
from solvers.dp.general.search import MOST_LOSS
from solvers.dp.network.modules import ModuleKind, plain_diagram


class ExactFailure(NamedTuple):
    """An exact chance of failure. The least sorts first."""

    chance: Decimal
    optimistic: bool
    """Whether the true chance is above this, since a mix that matters is optimistic."""


def exact_failure(diagram: Block, children: Sequence[ExactFailure]) -> ExactFailure:
    """That of a diagram, from that of the child at each level."""
    least = _failure(diagram, [each.chance for each in children])
    if not any(each.optimistic for each in children):
        return ExactFailure(least, False)
    # Failure is monotone and linear in each chance: if one rise leaves it, so does every rise.
    raised = [
        EXACT.multiply(HALF, EXACT.add(ONE, each.chance)) if each.optimistic else each.chance
        for each in children
    ]
    return ExactFailure(least, _failure(diagram, raised) > least)


def _failure(diagram: Block, chances: Sequence[Decimal]) -> Decimal:
    below = [ONE, ZERO]
    with localcontext(EXACT):
        for level, q in reversed(list(enumerate(chances))):
            checkpoint()
            edges = zip(diagram.high[level].tolist(), diagram.low[level].tolist(), strict=True)
            below = [below[high] + q * (below[low] - below[high]) for high, low in edges]
    return below[ROOT]


class MixesOf(NamedTuple):
    """The origin of a subsystem's front. Its one column of `picks` holds rows of `mixes`."""

    subsystem: int
    mixes: MixTable


class Combination(NamedTuple):
    """The origin of a module's front. Column i of its `picks` holds rows of part i."""

    parts: Sequence["DesignFront"]
    diagram: Block


@dataclass(eq=False)
class DesignFront:
    """Designs of some subsystems, one to a row.

    Attributes:
        uses: In whole units, of shape (rows, resources).
        least: For each resource, the sum of what each of the subsystems must use.
        fails, works: Both chances, since the smaller one keeps its digits.
        optimistic: Whether the design has an optimistic mix.
        picks: Of shape (rows, parts); see `origin`.
    """

    uses: np.ndarray
    least: np.ndarray
    fails: Floats
    works: Floats
    optimistic: np.ndarray
    picks: Ints
    origin: MixesOf | Combination
    _exact: dict[int, ExactFailure] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.fails)

    def take(self, rows: np.ndarray) -> "DesignFront":
        arrays = ("uses", "fails", "works", "optimistic", "picks")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    @property
    def extra_uses(self) -> Floats:
        """The uses above the least, in floats."""
        return (self.uses - self.least).astype(np.float64)

    @property
    def loss(self) -> Floats:
        """−ln R, or `MOST_LOSS` where that is less."""
        with np.errstate(divide="ignore"):
            of_failure = -np.log1p(-np.minimum(self.fails, 0.5))
            return np.minimum(
                np.where(self.fails < 0.5, of_failure, -np.log(self.works)), MOST_LOSS
            )

    def failure(self, row: int) -> ExactFailure:
        """Exactly. Parts nest as deep as a train is long, so a stack stands in for recursion."""
        stack = [(self, int(row))]
        while stack:
            front, at = stack.pop()
            if at in front._exact:
                continue
            picks = front.picks[at].tolist()
            if isinstance(front.origin, MixesOf):
                front._exact[at] = ExactFailure(*front.origin.mixes.failure(picks[0]))
                continue
            sources = list(zip(front.origin.parts, picks, strict=True))
            if missing := [(part, pick) for part, pick in sources if pick not in part._exact]:
                stack += [(front, at), *missing]
            else:
                children = [part._exact[pick] for part, pick in sources]
                front._exact[at] = exact_failure(front.origin.diagram, children)
        return self._exact[int(row)]

    def counts(self, rows: Ints) -> dict[int, Ints]:
        """Each subsystem's counts, in one row or in several."""
        found, stack = {}, [(self, rows)]
        while stack:
            front, at = stack.pop()
            picks = front.picks[at].T
            if isinstance(front.origin, MixesOf):
                found[front.origin.subsystem] = front.origin.mixes.counts[picks[0]]
            else:
                stack += zip(front.origin.parts, picks, strict=True)
        return found

    def undominated(self, columns: list[int], error: float) -> "DesignFront":
        """Without the rows that another equals or beats in these resources and in reliability.

        `error` bounds the relative error of the chances. That of a loss is at most twice as much.
        """
        return self.take(
            undominated(list(self.uses.T[columns]), self.loss, 4 * error, self.failure)
        )


def of_subsystem(i: int, mixes: MixTable, only_perfect: bool) -> DesignFront:
    """A subsystem's mixes as a front, in their order.

    With `only_perfect`, for a target of 1, all that counts is which mixes can fail at all. Those
    get the chance 1/2, which no product lets underflow as it might their own.
    """
    fails, works = mixes.chances[:, :-1].sum(axis=1), mixes.chances[:, -1]
    if only_perfect:
        fails = 0.5 * ((fails > 0) | mixes.optimistic)
        works = 1 - fails
    picks, least = np.arange(len(fails))[:, None], mixes.uses.min(axis=0)
    return DesignFront(mixes.uses, least, fails, works, mixes.optimistic, picks, MixesOf(i, mixes))


def combined(
    diagram: Block, parts: Sequence[DesignFront], picks: Ints, fails: Floats, works: Floats
) -> DesignFront:
    """The designs that take these rows of the parts, and have these chances."""
    taken = list(zip(parts, picks.T, strict=True))
    return DesignFront(
        np.sum([part.uses[rows] for part, rows in taken], axis=0),
        np.sum([part.least for part in parts], axis=0),
        fails,
        works,
        np.any([part.optimistic[rows] for part, rows in taken], axis=0),
        picks,
        Combination(parts, diagram),
    )


def paired(kind: ModuleKind, first: DesignFront, second: DesignFront, picks: Ints) -> DesignFront:
    """These pairs of rows, in series or in parallel. No term is negative, so nothing cancels."""
    a, b = picks.T
    if kind == "series":
        fails = first.fails[a] + first.works[a] * second.fails[b]
        works = first.works[a] * second.works[b]
    else:
        fails = first.fails[a] * second.fails[b]
        works = first.works[a] + first.fails[a] * second.works[b]
    return combined(plain_diagram(kind, 2), (first, second), picks, fails, works)
