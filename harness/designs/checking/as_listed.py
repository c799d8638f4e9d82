"""The design that a bill of needed parts describes by itself."""

from harness.designs.reading.spellings import InstanceLabels
from instances import InputError, Instance
from instances.model.schema import Allocation

HOW_COUNTED = (
    "No design is given, so the list is taken as it stands, with no spares added: each part counts "
    "as many units as are required, or its min if that is more. "
    "Give the number installed as min, where that includes spares."
)


def as_listed(instance: Instance) -> Allocation:
    """The fewest units that the instance permits of each subsystem's only type.

    Raises:
        InputError: A subsystem offers several types, so the instance describes no one design.
    """
    for i, (start, end) in enumerate(instance.spans()):
        if end - start > 1:
            raise InputError(
                f"{instance.name}: subsystem {InstanceLabels(instance).subsystem(i)} offers "
                f"{end - start} alternatives, so there is no one design to check; give a design "
                "too, as in `bench check FILE DESIGN`, or --rows series if every row of a parts "
                "list is needed"
            )
    return [
        [int(max(least, required))]
        for least, required in zip(instance.lower, instance.required, strict=True)
    ]
