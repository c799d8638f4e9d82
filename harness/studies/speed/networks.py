"""How far `dp` gets on a network that grows."""

from harness.formatting.tables import Table
from harness.studies.speed.racing import SpeedSection, first_instances, race
from instances import ladder
from solvers import Options

_SIZES = range(5, ladder.LARGEST, 3)
_LIMIT_S = 5


def measure() -> SpeedSection:
    rows = []
    for n in _SIZES:
        dp = race(first_instances("ladder", n, None, 3), ["dp"], Options(time_limit=_LIMIT_S))["dp"]
        rows.append([str(n), dp.proven, dp.shown])
        if dp.stopped:
            break
    method = (
        "Each time is the geometric mean of three instances of the family ladder. The sizes end "
        f"at the first where one is stopped at {_LIMIT_S} s, which a > marks."
    )
    return SpeedSection("A ladder of bridges", Table(["n", "proved", "dp"], rows), method)
