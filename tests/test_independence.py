"""The manual's list of what the exact solvers have in common is the one that the rules hold."""

import re
import tomllib

import grimp
import pytest

from solvers.catalogue.registry import BUILT_IN
from tests.import_rules import CommonCode
from tests.support import ROOT

PAGE = (ROOT / "docs" / "independence.md").read_text(encoding="utf-8")
_, DECIDING, OTHER, WALK_BACKS, _ = PAGE.split("\n## ")
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
CONTRACTS = {each["type"]: each for each in SETTINGS["tool"]["importlinter"]["contracts"]}
RULE = CONTRACTS["common_code"]


def rows(section):
    return [line.strip("|").split("|") for line in section.splitlines() if line.startswith("| `")]


def modules(section):
    return {name for row in rows(section) for name in re.findall(r"`(.+?)`", row[0])}


@pytest.fixture
def graph():
    return grimp.build_graph("instances", "solvers", cache_dir=None)


def faults(graph):
    return CommonCode(RULE["name"], {}, RULE).check(graph, verbose=False).metadata["faults"]


def test_the_page_lists_what_the_rule_allows():
    assert modules(DECIDING) | modules(OTHER) == set(RULE["common"])


def test_the_rule_covers_every_exact_solver():
    exact = {each.source for each in BUILT_IN.values() if each.exact}
    assert {".".join(source.split(".")[:2]) for source in exact} == set(RULE["solvers"])


def test_the_page_lists_what_both_walk_backs_import(graph):
    first, second = (
        graph.find_upstream_modules(f"solvers.groebner.{name}") for name in ("walkback", "bounded")
    )
    assert modules(WALK_BACKS) == first & second & graph.find_descendants("solvers.groebner")


def test_each_part_that_decides_names_tests_that_exist():
    for row in rows(DECIDING) + rows(WALK_BACKS):
        tests = re.findall(r"`(\S+)::(\w+)`", row[-1])
        assert tests, row[0]
        for path, name in tests:
            assert f"\ndef {name}(" in (ROOT / "tests" / path).read_text(encoding="utf-8")


@pytest.mark.parametrize("importer", ["solvers.dp.adapter", "solvers.common.stopping"])
def test_an_import_that_is_not_listed_breaks_the_rule(graph, importer):
    graph.add_import(importer=importer, imported="solvers.new_bound")
    assert any("solvers.dp reaches solvers.new_bound" in fault for fault in faults(graph))


def test_a_name_that_nothing_reaches_breaks_the_rule(graph):
    graph.remove_module("solvers.common.machine")
    assert any("solvers.common.machine is on the list" in fault for fault in faults(graph))
