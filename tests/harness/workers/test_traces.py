from pathlib import Path

import pandas as pd

import harness
import instances
from tests.support import DATA, part, system

PLUGINS = Path(__file__).with_name("tracing_plugins.py")


def test_a_solver_keeps_its_last_good_design_however_it_ends(tmp_path):
    instance = instances.from_dict(system([part(0.9, 1, 20)], target=0.995, name="one"))
    ends = {"crashes": "error", "raises": "error", "hangs": "timeout", "endless": "feasible"}
    solvers = [f"{name}={PLUGINS}:{name}" for name in ends]
    harness.run(instance, solvers=[*solvers, "dp"], time_limit=1, max_evaluations=8, out=tmp_path)
    run = harness.load_run(tmp_path)
    rows = run.rows.set_index("solver")
    for name, status in ends.items():
        row, trace = rows.loc[name], run.traces[run.traces["solver"] == name]
        assert (row["status"], row["cost"], row["verdict"]) == (status, 4, "suboptimal")
        assert run.allocation("one", name) == [[4]]
        assert trace[["evaluations", "cost"]].to_numpy().tolist() == [[1, 9], [3, 7], [5, 4]]
        assert (row["time_to_best_s"], row["evaluations_to_best"]) == (trace["time_s"].max(), 5)
    assert rows["evaluations"].fillna(-1).tolist() == [-1, 5, -1, 8, -1]
    assert "warmed" not in rows.loc["endless", "message"]
    assert rows.loc["dp", "time_to_best_s"] == rows.loc["dp", "time_s"]
    stored = pd.read_csv(tmp_path / "traces.csv")
    assert list(stored) == [
        "instance", "solver", "repeat", "time_s", "evaluations", "cost", "reliability",
        "unreliability", "file",
    ]  # fmt: skip
    assert stored["cost"].tolist() == [9, 7, 4] * 4 + [3]


def test_a_run_of_the_release_has_traces_of_one_point():
    folder = DATA / "format-1" / "run"
    run = harness.load_run(folder)
    designed = run.rows[run.rows["cost"].notna() & (run.rows["verdict"] != "invalid")]
    columns = ["file", "solver", "repeat", "time_s", "cost"]
    assert len(designed)
    assert run.traces[columns].to_numpy().tolist() == designed[columns].to_numpy().tolist()
