"""The reliability row, Σ w·z ≤ W with w = −log R, as whole numbers.

Each loss is scaled and rounded down, so the row is a relaxation: it keeps every design that meets
the target. `bits` is the number of binary digits in its right side.
"""

import math
from collections.abc import Sequence
from decimal import Decimal, localcontext

from instances.evaluation.checkpoints import checkpoint
from instances.model.decimals import EXACT, ONE, ZERO, rounded_to

# The row's usual precision. A float's 53 bits compute it with plenty to spare.
FLOAT_BITS = 32
_HALF = Decimal("0.5")
_TINY = 1e-300  # Below this a float nears underflow and loses digits.


def loss(failure: Decimal, bits: int) -> Decimal:
    """−log(1 − failure), to many more than so many bits."""
    checkpoint()
    if bits <= FLOAT_BITS:
        as_float = float(failure)
        if 1e-290 < as_float < 0.5:  # Here a float holds both the chance and its complement well.
            return Decimal(-math.log1p(-as_float))
    if not failure:
        return ZERO
    context = rounded_to(bits // 3 + 20)  # A decimal digit holds over three bits.
    if failure.adjusted() < -context.prec:  # −log(1 − q) equals q to this precision.
        return context.plus(failure)
    # The logarithm is slow on a long number. The loss is at least 10^-prec, and keeps its digits.
    works = rounded_to(3 * context.prec).subtract(ONE, failure)
    return context.ln(works).copy_negate()


def whole_shares(failures: Sequence[Decimal], allowed: Decimal, bits: int) -> list[int]:
    """Each failure chance's loss, rounded down, where that of `allowed` is just under 2^bits.

    The losses are accurate to far below one part in 2^bits, so a design that meets the target
    sums to at most 2^bits. No share is above twice that, which shuts out its mix just as well.
    """
    most = 2 ** (bits + 1)
    if not allowed:
        return [most if failure else 0 for failure in failures]
    with localcontext(rounded_to(bits // 3 + 20)):
        scale = (2**bits - 1) / loss(allowed, bits)
        return [int(min(loss(failure, bits) * scale, most)) for failure in failures]


def relative_failure(failure: Decimal, least: Decimal, bits: int) -> Decimal:
    """The failure chance whose loss is that of `failure` less that of `least`.

    Both it and its complement keep many more than so many bits.
    """
    if failure == least:
        return ZERO
    divide, works = rounded_to(bits // 3 + 30).divide, EXACT.subtract(ONE, least)
    relative = divide(EXACT.subtract(failure, least), works)
    if relative < _HALF:
        return relative
    return EXACT.subtract(ONE, divide(EXACT.subtract(ONE, failure), works))


def log(chance: Decimal) -> float:
    """The logarithm of a chance, even of one too small for a float."""
    as_float = float(chance)
    if as_float > _TINY:
        return math.log(as_float)
    context = rounded_to(20)
    return float(context.ln(context.plus(chance)))


def loss_of(chance: Decimal) -> float:
    """−log of a reliability, to a float's precision."""
    if chance < Decimal("0.5"):
        context = rounded_to(20)
        return -float(context.ln(context.plus(chance)))
    return -math.log1p(-float(EXACT.subtract(ONE, chance)))
