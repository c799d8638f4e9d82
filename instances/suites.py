"""The field's standard problems.

The data of `fyffe` is Table I of Fyffe, Hines and Lee (1968). Nakagawa and Miyazaki (1981) made
33 problems of it: maximise reliability with cost at most 130, weight at most 159 to 191, and at
most 8 components a subsystem.
"""

import os
from decimal import Decimal
from pathlib import Path

import numpy as np

from instances import feng, rrap
from instances.formats.load_save import load
from instances.model.assembly import assemble, redraft
from instances.model.errors import InputError, shown, suggest
from instances.model.schema import Instance

SUITES = ("fyffe", "fyffe-unmixed", "feng", "rrap")

PUBLISHED_OPTIMA = {
    # From the literature, as the tests of RePyability 0.15 quote it.
    "fyffe-w159": Decimal("0.954565"),
    "fyffe-w189": Decimal("0.985922"),
    "fyffe-w190": Decimal("0.986416"),
    "fyffe-w191": Decimal("0.986811"),
    # From the paper of 1968.
    "fyffe-unmixed-w170": Decimal("0.9700"),
}


def suite(name: str, data: str | os.PathLike[str] | None = None) -> list[Instance]:
    """The instances of a published suite.

    Args:
        name: "fyffe", "fyffe-unmixed", "feng" or "rrap".
        data: For "feng" only, a copy of its authors' `data` folder. An `InputWarning` tells of
            files that are missing there, or changed.

    Returns:
        The instances, in a fixed order.

    Raises:
        InputError: The name is unknown; `data` is missing for "feng" or given for another suite; or
            the folder holds none of the files, or a damaged one.
    """
    if name not in SUITES:
        raise InputError(f"unknown suite {shown(name)}; {suggest(name, SUITES)}")
    if name == "feng":
        return [each.instance for each in feng.problems(data)]
    if data is not None:
        raise InputError(f"--data is for the suite feng; {name} is built in, so leave it out")
    if name == "rrap":
        return rrap.problems()
    parts = load(Path(__file__).with_name("data") / "fyffe.csv", budget=130, mixing=name == "fyffe")
    problems = []
    for weight in range(159, 192):
        draft = redraft(parts)
        draft.name, draft.max_units = f"{name}-w{weight}", np.full(parts.n, 8)
        draft.limits["weight"] = Decimal(weight)
        problems.append(assemble(draft))
    return problems
