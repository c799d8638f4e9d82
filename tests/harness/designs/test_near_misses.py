"""No message prints two numbers that hide, or reverse, the difference that it speaks of."""

import re
from decimal import Decimal

import pytest

import instances
import solvers
from harness.cli.printing.frontier import present
from harness.designs.bill import bill_of
from harness.designs.checking.breaches import breaches
from instances.evaluation.extremes import why_infeasible
from instances.model.decimals import EXACT
from tests.support import part, system

TARGETS = ["0.99", "0.9999999", "0.123456789012789", "0.99999999876543211", "1e-9"]


def value_of(figure):
    if figure.startswith("1 - "):
        return EXACT.subtract(1, Decimal(figure.removeprefix("1 - ")))
    return Decimal(figure)


def one_part(target, offset, **more):
    reliability = EXACT.add(Decimal(target), Decimal(offset))
    return instances.from_dict(system([part(reliability, 5, 1)], target=Decimal(target), **more))


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("miss", ["-4e-13", "-1e-17", "-1e-25"])
def test_a_figure_said_to_be_below_the_target_is(target, miss):
    instance = one_part(target, miss)
    at_best = re.search("at best (.+), below", why_infeasible(instance))[1]
    assert value_of(at_best) < instance.target
    violation = instances.evaluate(instance, [[1]]).violations[0]
    assert value_of(re.search("reliability (.+) is below", violation)[1]) < instance.target
    breach = breaches(instance, [[1]], bill_of(instance, [[1]]))[0]
    assert value_of(re.search("is (.+), below", breach)[1]) < instance.target


@pytest.mark.parametrize("target", [*TARGETS, "0.1234567890121", "1"])
def test_the_best_without_limits_is_not_shown_below_a_target_that_it_meets(target):
    parts = [part(Decimal(target), 5, 1), part(0, 1, 1)]
    problem = system(parts, target=Decimal(target), limits={"cost": 2})
    best = re.search("the best is (.+);", why_infeasible(instances.from_dict(problem)))[1]
    assert value_of(best) >= Decimal(target)


def test_a_target_that_is_only_approached_gets_no_figure():
    instance = instances.from_dict(system([part(0.99, 5, 1)], [part(0.9, 1)], target=0.99))
    result = solvers.solve(instance)
    assert result.status == "infeasible"
    assert "always stays below the target 0.99" in result.message
    # 0.99 · (1 − 1e-100)
    assert instances.evaluate(instance, [[1], [100]]).violations == (
        "reliability is below the target 0.99, by less than 1e-40",
    )


def test_a_design_barely_above_its_target_breaks_nothing():
    # The reliability is 0.99 + 1e-89, which 60 digits cannot tell from 0.99.
    unreliable = [part(Decimal("1e-29"), 1, 1)]
    subsystems = [[part(0.99, 1, 1)], unreliable, unreliable, unreliable]
    instance = instances.from_dict(system(*subsystems, structure="1 | (2 & 3 & 4)", target=0.99))
    assert breaches(instance, [[1]] * 4, bill_of(instance, [[1]] * 4)) == []


@pytest.mark.parametrize("top", ["0.99", "0.9999999999999"])
def test_the_frontier_tells_points_apart_that_share_a_float(top, capsys):
    lower = EXACT.subtract(Decimal(top), Decimal("1e-25"))
    subsystem = {"components": [part(lower, 1, 1), part(Decimal(top), 2, 1)], "max_units": 1}
    instance = instances.from_dict(system(subsystem, target=0.5))
    present(instance, solvers.frontier(instance), None, None)
    out = capsys.readouterr().out
    figures = re.findall(r"(?m)^ *[12]  +((?:1 - )?[\d.e-]+)", out)
    assert list(map(value_of, figures)) == [lower, Decimal(top)]
    assert value_of(re.search(r"(?m)^(.+) \(the first\)", out)[1]) == lower
