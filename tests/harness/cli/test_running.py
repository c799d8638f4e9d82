"""The flag --running, on a satellite whose cold spares draw no power."""

import json

import harness
from tests.support import DATA, bench_here

SATELLITE = DATA / "cases" / "tables" / "satellite.csv"
COST = 1_265_000  # the reference case's optimum


def test_the_satellite_fits_its_power_only_with_running():
    goal = ["--mission-time", "15y", "--target", "0.98", "--json"]
    goal += ["--limit", "mass=12", "--limit", "power=35"]
    assert json.loads(bench_here("solve", str(SATELLITE), *goal).stdout)["status"] == "infeasible"
    done = bench_here("solve", str(SATELLITE), *goal, "--running", "power")
    assert json.loads(done.stdout)["cost"] == COST


def test_a_config_file_gives_running(tmp_path):
    (tmp_path / "run.toml").write_text(
        f'sources = [{json.dumps(str(SATELLITE))}]\nsolvers = ["dp"]\ntarget = 0.98\n[goal]\n'
        'mission_time = "15y"\nlimits = {mass = 12, power = 35}\nrunning = ["power"]\n'
    )
    run = harness.run(config=tmp_path / "run.toml", out=tmp_path / "run")
    assert run.rows["cost"].tolist() == [COST]
