"""Awkward lists, each of which must read as its plain twin does, or else tell the user.

`expected.csv` gives each list's flags, its twin in `clean/`, and what a message must mention.
"""

import csv
import shlex
import warnings

import pytest

import instances
from tests.support import DATA

FOLDER = DATA / "cases" / "columns"
CASES = list(csv.DictReader((FOLDER / "expected.csv").read_text(encoding="utf-8").splitlines()))


def keywords(flags):
    found, words = {"columns": []}, iter(shlex.split(flags))
    for flag in words:
        if flag == "--column":
            found["columns"].append(next(words))
        else:
            found[flag[2:].replace("-", "_")] = flag == "--availability" or next(words)
    return found


def read(path, goal):
    """The digest, which covers all that decides a design, or None if refused; and the messages."""
    with warnings.catch_warnings(record=True, action="always") as told:
        try:
            digest = instances.load(path, **goal).digest()
        except instances.InputError as error:
            return None, str(error)
    return digest, "\n".join(str(each.message) for each in told)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_list_is_read_as_its_twin_or_the_user_is_told(case):
    goal = keywords(case["flags"])
    digest, told = read(FOLDER / case["file"], goal)
    if case["must_be"] == "told" and case["mentions"] in told:
        return
    assert digest, told
    assert digest == read(FOLDER / "clean" / case["clean"], goal | {"columns": None})[0], told
