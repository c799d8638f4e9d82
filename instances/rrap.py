"""The classic problems of reliability-redundancy allocation. data/README.md gives their sources.

A subsystem holds x units of reliability r, with x from 1 to 10 and r from 0.5 to 0.999999:

    Σ v·x² ≤ volume,   Σ α·(−1000 / ln r)^1.5·(x + e^(x/4)) ≤ cost,   Σ w·x·e^(x/4) ≤ weight.
"""

import json
from decimal import Decimal, localcontext
from functools import cache
from pathlib import Path
from typing import Any

from instances.formats.load_save import from_dict
from instances.model.decimals import rounded_to
from instances.model.schema import Instance

_COUNTS = range(1, 11)
_RANGE = {"min": Decimal("0.5"), "max": Decimal("0.999999"), "cost_exponent": Decimal("1.5")}
_MISSION_HOURS = Decimal(1000)
_TABLE_DIGITS = rounded_to(15)  # The tables' irrational totals are rounded to the nearest.


@cache
def _constants() -> dict[str, Any]:
    text = (Path(__file__).with_name("data") / "rrap.json").read_text(encoding="utf-8")
    return {f"rrap-{name}": each for name, each in json.loads(text, parse_float=Decimal).items()}


def problems() -> list[Instance]:
    return [
        from_dict(
            {
                "name": name,
                "objective": "max-reliability",
                "limits": each["limits"],
                "structure": each["structure"],
                "subsystems": list(map(_subsystem, each["alpha_e5"], each["v"], each["w"])),
            }
        )
        for name, each in _constants().items()
    ]


def published() -> dict[str, Decimal]:
    """By instance, the best reliability that papers have found, rounded as they print it."""
    found = _constants().items()
    return {name: Decimal(each["published"]) for name, each in found if each["published"]}


def _subsystem(alpha_e5: Decimal, v: Decimal, w: Decimal) -> dict[str, Any]:
    with localcontext(rounded_to(40)):
        scale = Decimal(alpha_e5).scaleb(-5) * _MISSION_HOURS ** _RANGE["cost_exponent"]
        growth = {x: (Decimal(x) / 4).exp() for x in _COUNTS}
        cost = [_TABLE_DIGITS.plus(scale * (x + growth[x])) for x in _COUNTS]
        weight = [_TABLE_DIGITS.plus(w * x * growth[x]) for x in _COUNTS]
    resources = {"volume": [v * x**2 for x in _COUNTS], "weight": weight}
    table = {"cost": cost, "resources": resources}
    return {"components": [{"reliability": _RANGE, "by_count": table}]}
