import json
import shutil
from pathlib import Path

import pandas as pd

import harness
import instances
from harness.storage import manifest
from harness.workers.sources import installed_versions, solver_code
from tests.support import DATA, part, system

PLUGINS = Path(__file__).with_name("tracing_plugins.py")


def test_a_solver_keeps_its_last_good_design_however_it_ends(tmp_path):
    ends = {"endless": "feasible", "raises": "error", "crashes": "error", "hangs": "timeout"}
    cases = [instances.from_dict(system([part(0.9, 1, 20)], target=0.995, name=n)) for n in ends]
    solvers = [f"mine={PLUGINS}:search", "dp"]
    harness.run(cases, solvers=solvers, time_limit=1, max_evaluations=8, out=tmp_path)
    run = harness.load_run(tmp_path)
    rows, exact = (run.rows[run.rows["solver"] == n].set_index("instance") for n in ("mine", "dp"))
    for name, status in ends.items():
        row, trace = rows.loc[name], run.traces.query("instance == @name and solver == 'mine'")
        assert row["status"] == status
        assert row["cost"] == 4
        assert row["verdict"] == "suboptimal"
        assert run.allocation(name, "mine") == [[4]]
        assert trace[["evaluations", "cost"]].to_numpy().tolist() == [[1, 9], [3, 7], [5, 4]]
        assert row["time_to_best_s"] == trace["time_s"].max()
        assert row["evaluations_to_best"] == 5
    assert rows["evaluations"].fillna(-1).tolist() == [8, 5, -1, -1]
    assert "warmed" not in rows.loc["endless", "message"]
    assert exact["time_to_best_s"].equals(exact["time_s"])
    stored = pd.read_csv(tmp_path / "traces.csv")
    assert list(stored) == [
        "instance", "solver", "repeat", "time_s", "evaluations", "cost", "reliability",
        "unreliability", "file",
    ]  # fmt: skip
    assert stored["cost"].tolist() == [9, 7, 4, 3] * 4


def test_a_run_of_the_release_has_traces_of_one_point():
    folder = DATA / "format-1" / "run"
    run = harness.load_run(folder)
    designed = run.rows[run.rows["cost"].notna() & (run.rows["verdict"] != "invalid")]
    columns = ["file", "solver", "repeat", "time_s", "cost"]
    assert len(designed)
    assert run.traces[columns].to_numpy().tolist() == designed[columns].to_numpy().tolist()


def test_a_run_of_the_release_resumes_as_format_2(tmp_path):
    folder = shutil.copytree(DATA / "format-1" / "run", tmp_path / "run")
    old, before = json.loads((folder / manifest.NAME).read_text()), harness.load_run(folder).rows
    # Other code, libraries or processors are refused, whatever the format.
    old["versions"] = installed_versions([]) | {"solver code": solver_code()}
    manifest.write(folder, old | {"machine": manifest.machine()})
    run = harness.run(n=16, k=2, count=2, solvers=f"bare={PLUGINS}:bare", out=folder)
    added = run.rows["solver"] == "bare"
    pd.testing.assert_frame_equal(run.rows[~added].reset_index(drop=True), before)
    assert run.rows["message"][added].tolist() == ["numba is loaded: False"] * 2
    assert len(run.traces) == 8
    assert manifest.read(folder)["format"] == 2
