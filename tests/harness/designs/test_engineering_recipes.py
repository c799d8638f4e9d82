"""The manual's recipes give the designs that it says."""

import json

import pytest

from tests.support import EXAMPLES, bench_here


def solved(name, *flags):
    return json.loads(bench_here("solve", EXAMPLES / name, *flags, "--json").stdout)


def test_the_cheapest_upgrade_keeps_what_is_installed():
    found = solved("upgrade.csv", "--target", "0.99")
    # A standard pump gives (1 - 0.1 * 0.07) * (1 - 0.05²) = 0.9905. With no new pump, R < 0.9.
    assert found["allocation"] == [[1, 1, 0], [2, 0]]
    assert found["cost"] == 1200


@pytest.mark.parametrize(
    ("target", "cost", "second_train"),
    [
        ("0.9", 1480, [[0, 1], [0, 1]]),  # One pump and two valves give 0.93 * 0.9975 = 0.928.
        ("0.98", 2680, [[1, 0], [1, 0]]),  # One train stays below 0.93; two give 1 - 0.1165².
    ],
)
def test_a_second_train_is_bought_only_if_needed(target, cost, second_train):
    structure = "pump_a & valve_a | pump_b & valve_b"
    found = solved("trains.csv", "--target", target, "--structure", structure)
    assert found["cost"] == cost
    assert found["allocation"][2:] == second_train
