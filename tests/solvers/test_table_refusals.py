"""What cannot take a key of instance format 3 refuses it by name."""

import json

import pytest

import instances
import solvers
from instances.model import assembly
from tests.support import bench_here, part, system

ACTIVE = part(0.9, 1, 3, resources={"power": 1})
STANDBY = {"components": [ACTIVE], "standby": True}
PROBLEMS = {
    assembly.WARM_STANDBY: system(STANDBY | {"dormancy": 0.1}),
    assembly.STRATEGIES: system([ACTIVE, ACTIVE | {"standby": True}]),
    assembly.COMMON_CAUSE: system({"components": [ACTIVE], "common_cause": 0.1}),
    assembly.RUNNING: system(STANDBY, running=["power"]),
    assembly.BY_COUNT: system([{"reliability": 0.9, "by_count": {"cost": [2, 3]}}]),
}
each_feature = pytest.mark.parametrize(
    "feature", sorted(assembly.TABLE_FEATURES - {assembly.STANDBY})
)


@each_feature
@pytest.mark.parametrize(
    "name", ["groebner", "groebner-bounded", "groebner-first", "bnb", "greedy", "repyability"]
)
def test_the_other_solvers(name, feature):
    result = solvers.solve(instances.from_dict(PROBLEMS[feature] | {"target": 0.9}), name)
    assert result.status == "unsupported"
    assert feature in result.message


@each_feature
def test_bench_basis(feature, tmp_path):
    (tmp_path / "x.json").write_text(json.dumps(PROBLEMS[feature] | {"target": 0.9}))
    done = bench_here("basis", "x.json", "--4ti2", "x", cwd=tmp_path)
    assert done.returncode == 2
    assert feature in " ".join(done.stderr.split())
    assert not (tmp_path / "x.mat").exists()
