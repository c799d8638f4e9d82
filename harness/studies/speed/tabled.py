"""`dp` and `milp` against the baseline, on subsystems with tables by count."""

from harness.formatting.tables import Table
from harness.studies.speed.racing import BASELINE, SpeedSection, first_instances, race
from solvers import Options

_LIMIT_S = 30
_COUNT = 3  # instances of each family


def measure(n: int = 100) -> SpeedSection:
    options, rows = Options(time_limit=_LIMIT_S), []
    for family in ("strategies", "nonlinear"):
        problems = first_instances(family, n, None, _COUNT)
        base, dp, milp = race(problems, [BASELINE, "dp", "milp"], options).values()
        work = f"{family}, n={n:,}"
        rows.append([work, base.shown, dp.shown, milp.shown, base.over(dp), base.over(milp)])
    return SpeedSection(
        "Tables by count",
        Table(["work", "baseline", "dp", "milp", "baseline / dp", "baseline / milp"], rows),
        "The baseline is HiGHS through highspy, with one thread and zero gap, on ready Pareto "
        "fronts. The times of dp and milp include making their tables. "
        f"Times are geometric means of {_COUNT} instances. A > marks a stop at {_LIMIT_S} s.",
    )
