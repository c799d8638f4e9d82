"""What the harness itself costs."""

from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import harness
from harness.formatting import text
from harness.formatting.tables import Table
from harness.studies.speed.racing import SpeedSection


def _sweep(report: bool = False, **settings: Any) -> tuple[float, float, float]:
    """The seconds of a whole sweep, of its solves alone, and of its report."""
    with TemporaryDirectory() as folder:
        start = perf_counter()
        run = harness.run(out=folder, **settings)
        swept = perf_counter()
        if report:
            harness.write_report(folder)
        return swept - start, float(run.rows["time_s"].sum()), perf_counter() - swept


def measure() -> SpeedSection:
    quick: dict[str, Any] = {"n": 15, "k": 3, "solvers": ["dp", "greedy"]}
    few, _, _ = _sweep(count=1000, **quick)
    many, solving, reporting = _sweep(count=10_000, report=True, **quick)
    slow: dict[str, Any] = {"n": 300, "k": 4, "family": "table3", "count": 256, "solvers": "milp"}
    one, two = (_sweep(jobs=jobs, **slow)[0] for jobs in (1, 2))
    rows = [
        ["overhead a solve, over 20,000", text.seconds((many - solving) / 20_000)],
        ["20,000 solves / 2,000", f"{many:.1f} s / {few:.1f} s = {many / few:.1f}×"],
        ["one job / two jobs", f"{one:.1f} s / {two:.1f} s = {one / two:.2f}×"],
        ["report of 20,000 solves", text.seconds(reporting)],
    ]
    return SpeedSection(
        "Harness",
        Table(["work", "measured"], rows),
        "Whole sweeps, with the start of workers, the checks and all writing. The many solves are "
        "dp and greedy at n=15, k=3; the jobs run milp on 256 instances of table3 at n=300, k=4.",
    )
