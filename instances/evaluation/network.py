"""A design as subsystems in series with a network, and its chances, in decimals.

Reliability falls as any chance of failure rises, and the work only adds and multiplies numbers
that are not negative. So bounds on those chances, rounded one way, give a bound on that side.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext

from instances.evaluation.checkpoints import checkpoint
from instances.evaluation.subsystem import DEAD, Mix, never_fails, never_works
from instances.model.decimals import ONE, ZERO
from instances.model.diagram.nodes import FAILS, WORKS, Diagram, DiagramNode, NodeTable


@dataclass(frozen=True)
class System:
    """The first `in_series` mixes are in series with a network of the rest."""

    mixes: Sequence[Mix]
    in_series: int
    nodes: Sequence[DiagramNode] = ()  # Each names its subsystem by a place in `mixes`.

    def with_series(self, series: Sequence[Mix]) -> "System":
        """The same network, in series with other mixes."""
        shift = len(series) - self.in_series
        nodes = [(place + shift, high, low) for place, high, low in self.nodes]
        return System([*series, *self.mixes[self.in_series :]], len(series), nodes)

    def works(self, failures: Sequence[Decimal], context: Context) -> Decimal:
        """The reliability, from each mix's chance of failure."""
        with localcontext(context):
            chance = self.by_node(failures, WORKS)[-1]
            for each in failures[: self.in_series]:
                checkpoint()
                chance *= ONE - each
            return abs(chance)

    def fails(self, failures: Sequence[Decimal], context: Context) -> Decimal:
        """The unreliability. Unlike 1 − `works`, it keeps its digits however small."""
        with localcontext(context):
            chance = self.by_node(failures, FAILS)[-1]
            for each in failures[: self.in_series]:
                checkpoint()
                chance = min(chance + each * (ONE - chance), ONE)
        return chance

    def by_node(self, failures: Sequence[Decimal], end: int) -> list[Decimal]:
        """Each node's chance of leading to this end, in the current context."""
        chances = [ZERO, ONE] if end == WORKS else [ONE, ZERO]
        for place, high, low in self.nodes:
            checkpoint()
            q = failures[place]
            chances.append(min((ONE - q) * chances[high] + q * chances[low], ONE))
        return chances


def arrange(design: Sequence[Mix], diagram: Diagram | None) -> System:
    """The system of a mix for each subsystem. With no diagram it is a series.

    Subsystems that surely work or surely fail leave the network, with all that they make
    irrelevant. The reliability then depends strictly on each subsystem that is left, so a bound
    that rounds any of their chances is a strict bound, as `reliability.enclosures` needs.
    """
    if diagram is None:
        return System(design, len(design))
    asked = {i for i, _, _ in diagram.nodes}
    sure = {i: never_fails(design[i]) for i in asked}
    dead = {i: never_works(design[i]) for i in asked}
    table, new = NodeTable(0), [FAILS, WORKS]
    for i, high, low in diagram.nodes:
        checkpoint()
        high, low = new[low if dead[i] else high], new[high if sure[i] else low]
        new.append(table.node(i, high, low))
    if new[-1] == FAILS:
        return System([DEAD], 1)
    places = {i: place for place, i in enumerate(diagram.series)}
    nodes = [
        (places.setdefault(i, len(places)), high, low) for i, high, low in table.below(new[-1])
    ]
    return System([design[i] for i in places], len(diagram.series), nodes)
