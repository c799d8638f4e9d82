"""How much each subsystem of a network matters to a design."""

from collections.abc import Sequence
from decimal import Decimal, localcontext
from itertools import accumulate
from operator import mul

from instances.evaluation.network import System
from instances.evaluation.subsystem import Mix, failure
from instances.model.decimals import ONE, ZERO, rounded_to
from instances.model.diagram.nodes import FAILS, FIRST, Diagram

_DIGITS = 60
_NOISE = Decimal("1e-40")
"""A share below this counts as 0. No term of a share exceeds 1, so rounding leaves far less."""


def criticality(design: Sequence[Mix], diagram: Diagram) -> list[float]:
    """By subsystem, the share of the system's chance of failure that goes if it never fails.

    That is its own chance of failure, times its Birnbaum importance, over the system's chance.
    """
    context = rounded_to(_DIGITS)
    failures = [failure(mix, context) for mix in design]
    gains = [ZERO] * len(design)
    with localcontext(context):
        fails = System(design, 0, diagram.nodes).by_node(failures, FAILS)
        series = [ONE - failures[i] for i in diagram.series]
        before = list(accumulate(series, mul, initial=ONE))
        after, risk = ONE - fails[-1], fails[-1]
        for place, i in reversed(list(enumerate(diagram.series))):
            gains[i] = failures[i] * before[place] * after
            risk += failures[i] * after
            after *= series[place]
        # The chance that the series works, and that the way through the diagram passes a node.
        passes = [ZERO] * (len(fails) - 1) + before[-1:]
        for number, (i, high, low) in reversed(list(enumerate(diagram.nodes, FIRST))):
            failing = passes[number] * failures[i]
            gains[i] += failing * (fails[low] - fails[high])
            passes[low] += failing
            passes[high] += passes[number] * (ONE - failures[i])
        return [float(gain / risk) if gain > _NOISE * risk else 0.0 for gain in gains]
