"""The solvers against the baseline, each other, and the nearest public peer."""

from collections.abc import Iterator
from statistics import fmean

from harness.formatting import text
from harness.formatting.tables import Table
from harness.studies import paper
from harness.studies.speed.racing import BASELINE, SpeedSection, first_instances, peak_mb, race
from instances import suite
from instances.generators import FAMILIES
from solvers import Options
from solvers.catalogue import registry

_HARDEST = (("table1", 20, 2), ("table2", 15, 4), ("table3", 8, 4))
_ALL, _PRICED = "milp[columns=all]", "milp[columns=priced]"
_TIMES = "Times are geometric means; a solve under 0.5 s counts by its median of three."


def solvers() -> SpeedSection:
    rows = [[work, figures, f"{text.figure(ratio)}×"] for work, figures, ratio in _comparisons()]
    return SpeedSection(
        "Solvers",
        Table(["work", "figures", "ratio"], rows, labels=2),
        "The baseline is HiGHS called through highspy, with one thread and zero gap, on ready "
        "Pareto fronts. The family is table3 with k=4 and five instances, or the paper's ten. "
        "milp's times include listing or pricing the mixes, and building the model. " + _TIMES,
    )


def _comparisons() -> Iterator[tuple[str, str, float]]:
    """Yield each comparison's description, its figures as text, and their ratio."""

    def versus(first: float, second: float) -> tuple[str, float]:
        return f"{text.seconds(first)} / {text.seconds(second)}", first / second

    large = race(
        first_instances("table3", 1000, 4, 5), [BASELINE, "dp", "groebner-bounded", _PRICED]
    )
    yield (
        "baseline / dp, n=1,000",
        *versus(large[BASELINE].typical, large["dp"].typical),
    )

    searched = paper.published().query("nodes > 0").itertuples()
    rows = (
        each for row in searched for each in first_instances(f"table{row.table}", row.n, row.k, 10)
    )
    times = race(rows, [_ALL, _PRICED, "dp"])
    for milp in (_ALL, _PRICED):
        figures, ratio = versus(times[milp].typical, times["dp"].typical)
        yield f"{milp} / dp, paper's rows with a search", figures, ratio

    small, huge = (
        race(first_instances("table3", n, 4, 5), ["dp"])["dp"].typical for n in (10**4, 10**5)
    )
    figures, ratio = versus(huge, small)
    peak = peak_mb("table3", 10**5)
    yield "dp, n=100,000 / n=10,000", f"{figures}, {peak:.0f} MiB", ratio

    for family, n, k in _HARDEST:
        times = race(first_instances(family, n, k, 10), ["groebner", "groebner-bounded"])
        plain, bounded = (fmean(each.nodes) for each in times.values())
        figures = f"{text.figure(plain)} / {text.figure(bounded)}"
        yield f"nodes, groebner / bounded, {family} n={n}", figures, plain / bounded

    for n in (15, 100, 1000):
        times = (
            large
            if n == 1000
            else race(first_instances("table3", n, 4, 5), [BASELINE, "groebner-bounded"])
        )
        figures, ratio = versus(times[BASELINE].typical, times["groebner-bounded"].typical)
        yield f"baseline / bounded, n={n:,}", figures, ratio

    times = race(first_instances("table3", 100, 4, 5), [BASELINE, _ALL, _PRICED])
    for milp in (_ALL, _PRICED):
        yield f"{milp} / baseline, n=100", *versus(times[milp].typical, times[BASELINE].typical)
    yield f"{_PRICED} / baseline, n=1,000", *versus(large[_PRICED].typical, large[BASELINE].typical)


def families() -> SpeedSection:
    names, rows = ["dp", "groebner-bounded", _PRICED], []
    unlimited = [name for name, each in FAMILIES.items() if not each.limited]
    for family in [name for name in unlimited if name not in ("table1", "table2")]:
        times = race(first_instances(family, 300, None, 3), names, Options(time_limit=30))
        rows.append(
            [
                family,
                *(each.shown for each in times.values()),
            ]
        )
    return SpeedSection(
        "Families",
        Table(["family", *names], rows),
        f"Three instances of n=300, at the family's k. A > marks a time-out at 30 s. {_TIMES}",
    )


def peer() -> SpeedSection | None:
    if registry.BUILT_IN["repyability"].missing():
        return None
    rows = []
    for work, problems, params in (
        ("fyffe, all 33", suite("fyffe"), {}),
        ("table3, n=15, k=4, three", first_instances("table3", 15, 4, 3), {"max_units": 4}),
        ("table3, n=40, k=4, three", first_instances("table3", 40, 4, 3), {"max_units": 4}),
    ):
        times = race(problems, ["repyability", "dp"], Options(params=params))
        theirs, ours = (sum(each.seconds) for each in times.values())
        rows.append(
            [work, text.seconds(theirs), text.seconds(ours), f"{text.figure(theirs / ours)}×"]
        )
    return SpeedSection(
        "RePyability",
        Table(["work", "repyability", "dp", "ratio"], rows),
        "Times are totals. On table3, RePyability is told to use at most four units a subsystem, "
        "which makes its work easier.",
    )
