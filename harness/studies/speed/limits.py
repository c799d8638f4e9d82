"""`dp` and `milp` against the baseline, under several limits."""

from collections.abc import Iterator

from harness.formatting import text
from harness.formatting.tables import Table
from harness.studies.speed.racing import BASELINE, SpeedSection, first_instances, peak_mb, race
from instances import Instance, from_dict, generate
from solvers import Options

_LIMIT_S = 15
_SIZES = (
    ("two-limits", 20, 3),
    ("two-limits", 100, 2),
    ("two-limits", 1000, 1),
    ("two-limits-cents", 200, 1),
    ("three-limits", 100, 1),
)


def variants(n: int) -> Iterator[tuple[str, Instance]]:
    """The first instance of two-limits, changed in one way at a time."""
    plain = generate(n, family="two-limits")
    parts = [
        [
            {"reliability": c.reliability, "cost": c.cost, "resources": dict(c.resources)}
            for c in each.components
        ]
        for each in plain.subsystems
    ]

    def changed(required: int = 1, same: bool = False, mixing: bool = True) -> Instance:
        subsystems = [
            {"components": parts[0] if same else own, "required": required, "max_units": 8}
            for own in parts
        ]
        limits = {name: cap * required for name, cap in plain.limits.items()}
        goal = {"objective": "max-reliability", "limits": limits}
        return from_dict({**goal, "mixing": mixing, "subsystems": subsystems})

    yield "least cost", generate(n, family="two-limits", target=round(0.98**n, 6))
    yield "2-out-of-n", changed(required=2)
    yield "no mixing", changed(mixing=False)
    yield "identical subsystems", changed(same=True)


def measure() -> SpeedSection:
    works = [
        (f"{name}, n={n:,}", list(first_instances(name, n, None, count)))
        for name, n, count in _SIZES
    ]
    works += [(f"two-limits, n=100, {name}", [each]) for name, each in variants(100)]
    options, rows = Options(time_limit=_LIMIT_S), []
    for work, problems in works:
        base, dp, milp = race(problems, [BASELINE, "dp", "milp"], options).values()
        rows.append([work, base.shown, dp.shown, milp.shown, base.over(dp), base.over(milp)])
    small, large = (
        race(first_instances("two-limits", n, None, 3), ["dp"], options)["dp"]
        for n in (1000, 10_000)
    )
    return SpeedSection(
        "Several limits",
        Table(["work", "baseline", "dp", "milp", "baseline / dp", "baseline / milp"], rows),
        "The baseline is HiGHS through highspy, with one thread and zero gap, on ready Pareto "
        "fronts. Here milp has columns=priced, as it does by default. "
        "Times are geometric means of three instances at n=20, two of plain two-limits at "
        f"n=100, and otherwise of one. A > marks a stop at {_LIMIT_S} s. No part has a `max`; a "
        "subsystem holds up to 8 units. On three instances of two-limits, dp takes "
        f"{small.shown} at n=1,000 and {large.shown} at n=10,000 ({large.over(small)}), with "
        f"{text.figure(peak_mb('two-limits', 10_000))} MiB at the peak.",
    )
