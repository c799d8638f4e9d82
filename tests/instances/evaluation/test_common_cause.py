"""Common cause against RePyability's beta-factor model, which splits the failure rate too."""

import pytest

import instances
from tests.support import system


@pytest.mark.parametrize(("required", "count"), [(1, 2), (1, 4), (2, 3)])
def test_the_formula_is_that_of_repyability(required, count):
    peer = pytest.importorskip("repyability")
    unit = pytest.importorskip("surpyval").FixedEventProbability.from_params(0.2)
    units = [f"unit {each}" for each in range(count)]
    diagram = peer.NonRepairableRBD(
        [edge for each in units for edge in (("in", each), (each, "out"))],
        dict.fromkeys(units, unit),
        k={"out": required},
        ccf_groups=[peer.CCFGroup(units, peer.BetaFactor(0.1, basis="rate"))],
    )
    subsystem = {"components": [{"reliability": 0.8, "cost": 1}], "required": required}
    instance = instances.from_dict(system(subsystem | {"common_cause": 0.1}, target=0.5))
    assert instances.evaluate(instance, [[count]]).reliability == pytest.approx(diagram.sf(), 1e-12)
