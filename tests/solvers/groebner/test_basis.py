"""4ti2 needs arbitrary precision from a cost of 2³¹, counted in the costs' common unit."""

import pytest
from typer.testing import CliRunner

import instances
from harness.cli import app
from tests.support import part, system


@pytest.mark.parametrize(
    ("costs", "needed"),
    [([5, 3], False), ([5e12, 3e12], False), ([1e-9, 1e12], True), ([2**31 + 1, 2], True)],
)
def test_basis_says_when_4ti2_needs_arbitrary_precision(tmp_path, costs, needed):
    file, stem = tmp_path / "x.json", tmp_path / "x"
    parts = [part(0.9, cost, 3) for cost in costs]
    instances.save(instances.from_dict(system(parts, target=0.9)), file)
    done = CliRunner().invoke(app, ["basis", str(file), "--4ti2", str(stem)])
    flag = "-p arbitrary " if needed else ""
    assert f"`4ti2-groebner {flag}{stem}`" in done.output
