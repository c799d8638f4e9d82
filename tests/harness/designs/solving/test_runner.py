import json
import os
import subprocess
import sys
from contextlib import closing

import instances
from harness.designs.solving.runner import Solo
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
    assert (answer["status"], answer["cost"], answer["uncompiled"]) == ("optimal", 5620, True)
    assert not list(tmp_path.iterdir())


def test_a_longer_solve_goes_to_a_worker_whose_limit_is_not_spent_on_kernels(monkeypatch):
    monkeypatch.setattr(interpreting, "moment", lambda _: 0.001)
    (dp,) = solver_specs.resolve("dp")
    with closing(Solo(Options(time_limit=5), lambda _: None, alone=True)) as solo:
        for family in ("table2", "two-limits"):
            answer = solo.solve(dp, instances.generate(200, family=family))
            assert (answer.result.status, answer.uncompiled) == ("optimal", False)
