"""What the model takes for granted about a system, for a workbook's summary."""

from collections.abc import Iterable

import numpy as np

from harness.formatting import layout
from instances import Instance

_OVER_TIME = {
    "reliability": "Nothing is repaired or replaced during the mission. "
    "A failure rate, or one that an MTBF implies, is taken to be constant.",
    "availability": "Availability is the long-run share of the time that the system works. "
    "Each part is repaired independently, with no wait for a crew or a spare. "
    "Downtime is a long-run mean, for a year of 8,760 hours.",
}


def assumptions(instance: Instance) -> list[str]:
    """A few sentences for each assumption."""
    measure = instance.origin.measure
    works = "as its structure says" if instance.structure else "while all its subsystems do"
    said = [
        f"The system works {works}, and a subsystem while the required number of its units do.",
        _spares(instance),
        _independence(instance),
        _OVER_TIME[measure],
    ]
    if given := [j for j, table in instance.by_count.items() if table.reliability is not None]:
        said.append(
            f"None of that is assumed of a part whose {measure} is taken from its table by count, "
            f"in: {_holders(instance, given)}."
        )
    return [
        *said,
        _totals(instance),
        f"Each {measure} is rounded down, and is only as good as the parts' data.",
    ]


def _spares(instance: Instance) -> str:
    if not instance.waiting.any():
        return "All units run at once: there is no standby, and no switch that could fail."
    some = np.logical_or.reduceat(instance.waiting, instance.offsets[:-1])
    every = np.logical_and.reduceat(instance.waiting, instance.offsets[:-1])
    spared, said = np.flatnonzero(some).tolist(), []
    if cold := [i for i in spared if i not in instance.dormancy]:
        said.append(
            f"In cold standby: {layout.names(instance, cold)}. There only the required units run, "
            "lifetimes are exponential, and a spare cannot fail while it waits."
        )
    if warm := list(instance.dormancy):
        said.append(
            f"In warm standby: {layout.names(instance, warm)}. There only the required units run, "
            "lifetimes are exponential, and a waiting spare fails at a share of the running rate."
        )
    if choosing := np.flatnonzero(some & ~every).tolist():
        said.append(
            f"In {layout.names(instance, choosing)}, that holds only if the bill's strategy is "
            "standby."
        )
    said.append(
        "A failed switch-over ends its subsystem." if instance.switch else "No switch fails."
    )
    if not every.all():
        said.append("Elsewhere all units run at once.")
    return " ".join(said)


def _independence(instance: Instance) -> str:
    if not instance.common_cause:
        return "Units fail independently, with no common cause."
    return (
        f"With common cause: {layout.names(instance, list(instance.common_cause))}. There a share "
        "of a part's failure rate takes all the subsystem's units down at once. "
        "All other failures are independent, and no cause is common to two subsystems."
    )


def _totals(instance: Instance) -> str:
    said = "Cost and other resources add up by the unit, with no discounts"
    if listed := [j for amounts in instance.amounts.values() for j in amounts.tables]:
        said += f", except where a table by count gives a total, in: {_holders(instance, listed)}"
    if unused := [name for name, amounts in instance.amounts.items() if amounts.caps]:
        said += f". Waiting spares use no {' or '.join(unused)}"
        if any(instance.amounts[name].tables for name in unused):
            said += ", unless a table says so"
    if instance.ranges:
        said += (
            f". The design chooses a part's reliability r in: {_holders(instance, instance.ranges)}"
            ". That part's total cost is multiplied by (−ln r)^(−cost_exponent), and rounded up "
            "to 15 digits"
        )
    return f"{said}."


def _holders(instance: Instance, components: Iterable[int]) -> str:
    """The names of the subsystems that hold these flat components."""
    subsystems = np.searchsorted(instance.offsets, list(components), side="right") - 1
    return layout.names(instance, np.unique(subsystems).tolist())
