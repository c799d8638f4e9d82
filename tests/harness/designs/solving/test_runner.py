import json
import os
import subprocess
import sys
from contextlib import closing

import instances
from harness.designs.solving.runner import SolveRunner
from harness.planning import solver_specs
from solvers import Options
from solvers.kernels import interpreting
from tests.support import EXAMPLES

SCRIPT = """
import sys
from harness.cli import app
app(["solve", sys.argv[1], "--target", "0.999", "--json"], standalone_mode=False)
assert not {"numba", "pandas", "highspy", "openpyxl"} & set(sys.modules)
"""


def test_a_small_solve_needs_no_compiler(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, EXAMPLES / "parts.csv"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        check=True,
    )
    answer = json.loads(done.stdout)
    # 5620 is the optimum that docs/checking.md shows for this parts list.
    assert answer["status"] == "optimal"
    assert answer["cost"] == 5620
    assert answer["uncompiled"] is True
    assert not list(tmp_path.iterdir())


def test_a_longer_solve_goes_to_a_worker_whose_limit_is_not_spent_on_kernels(monkeypatch):
    monkeypatch.setattr(interpreting, "moment", lambda _: 0.001)
    (dp,) = solver_specs.resolve("dp")
    with closing(SolveRunner(Options(time_limit=5), lambda _: None, alone=True)) as runner:
        for family in ("table2", "two-limits"):
            answer = runner.solve(dp, instances.generate(200, family=family))
            assert answer.result.status == "optimal"
            assert answer.uncompiled is False
