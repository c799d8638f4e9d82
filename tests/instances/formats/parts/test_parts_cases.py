"""Parts lists as engineers write them, each with what reading it must give."""

import csv
import re
import shlex
import warnings
from pathlib import Path

import pytest

import instances
from instances import InputError

FOLDER = Path(__file__).parents[3] / "data" / "cases" / "parts"
CASES = list(csv.DictReader((FOLDER / "expected.csv").read_text("utf-8").splitlines()))
# Any warning or refusal would not do: it must be about the fault.
TOLD = {
    "probability-per-hour.csv": "mission",
    "currency-column.csv": "in USD; use one unit",
    "near-spellings.csv": "'Pumps' and 'Pump'",
    "cp1250.csv": "UTF-8",
    "mac-roman.csv": "UTF-8",
    "series-bom.csv": "--rows series",
    "erp-bom.csv": "bill of needed parts",
    "qty.csv": "'Qty' is not used.*--rows series.*'required'",
    "struck-out-row.xlsx": "struck out",
    "na-subsystem.xlsx": "formula",
    "formula-cost.xlsx": "formula",
    "formula-name.xlsx": "formula",
    "currencies.xlsx": "one unit|currenc",
    "units.xlsx": "unit",
}


def keywords(flags):
    words = shlex.split(flags)
    given = {
        flag[2:].replace("-", "_"): value
        for flag, value in zip(words[::2], words[1::2], strict=True)
    }
    if "limit" in given:
        given["limits"] = dict([given.pop("limit").split("=")])
    return given


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_case(case):
    path, goal = FOLDER / case["file"], keywords(case["flags"])
    if case["must_be"] == "refused":
        with pytest.raises(InputError, match=f": .*({TOLD[path.name]})"):
            instances.load(path, **goal)
    elif case["must_be"] == "warned":
        with pytest.warns(instances.InputWarning) as caught:
            instances.load(path, **goal)
        assert any(re.search(TOLD[path.name], str(each.message)) for each in caught)
    else:
        plain = {key: value for key, value in goal.items() if key not in ("rows", "sheet")}
        with warnings.catch_warnings(action="error"):
            clean = instances.load(FOLDER / "clean" / case["clean"], **plain)
        try:
            with warnings.catch_warnings(action="ignore"):
                assert instances.load(path, **goal).digest() == clean.digest()
        except InputError:
            if case["must_be"] != "same or refused":
                raise
