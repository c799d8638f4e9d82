"""Checks what an instance says of its spares: which wait in standby, and how they fail."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.model import checks
from instances.model.decimals import Ints
from instances.model.errors import InputError, shown

Flags = NDArray[np.bool_]


class Strategies(NamedTuple):
    """Whose spares wait in standby."""

    by_subsystem: Flags
    by_component: Flags
    some_wait: Flags  # by subsystem


def strategies(offsets: Ints, standby: Flags | None, overrides: Mapping[int, bool]) -> Strategies:
    """From the subsystems' flags and the components' own.

    A subsystem's flag is set if all its components wait, however that was written. It also stays
    set if they all override it, since the subsystem still holds one type.
    """
    given = np.zeros(len(offsets) - 1, bool) if standby is None else np.asarray(standby, bool)
    waiting = np.repeat(given, np.diff(offsets))
    if not overrides:
        return Strategies(given, waiting, given)
    waiting[list(overrides)] = list(overrides.values())
    some = np.logical_or.reduceat(waiting, offsets[:-1])
    return Strategies(
        np.logical_and.reduceat(waiting, offsets[:-1]) | (given & ~some), waiting, some
    )


def checked_shares(
    key: str,
    shares: Mapping[int, Decimal],
    default: int,
    allowed: Flags | None,
    place: Callable[[int], str],
) -> dict[int, Decimal]:
    """The subsystems' shares that are not the default.

    `allowed`, if given, marks the subsystems that may have one: those in which some spares wait.
    """
    for i, share in shares.items():
        what = f"{place(i)}: {key}"
        checks.checked(share, checks.probability, what)
        if share != default and allowed is not None and not allowed[i]:
            fault = "waits to be switched in" if key == "switch" else "waits"
            raise InputError(
                f"{what} is {shown(share)}, but no spare {fault}; "
                f"set standby to true, or leave {key} out"
            )
    return {i: share for i, share in sorted(shares.items()) if share != default}
