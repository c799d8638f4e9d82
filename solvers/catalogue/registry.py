"""The solvers by name. Nothing here imports a solver until it is loaded."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from instances.model import assembly
from instances.model.errors import InputError, shown, suggest

if TYPE_CHECKING:
    from solvers.plugins.program_command import Program

ENTRY_POINTS = "rapbench.solvers"


@dataclass(frozen=True)
class Adapter:
    """What is known of a solver before it is imported.

    Attributes:
        name: The name under which the solver is chosen and shown.
        source: `MODULE:NAME`, `FILE.py:NAME` with an absolute path, or `exec:COMMAND`.
        summary: A short description, for lists of solvers.
        exact: Whether the solver can prove an optimum. None marks a user's solver.
        supports: The features of instances that it takes. With any other the answer is
            "unsupported", and the solver is not called.
        libraries: The libraries that it needs. "numba" marks a solver that has kernels.
        extra: The extra of this package that installs the libraries.
        parameters: The names that a built-in solver takes in its brackets.
        program: What an `exec:` solver starts.
    """

    name: str
    source: str
    summary: str = "your own"
    exact: bool | None = None
    supports: frozenset[str] = frozenset(assembly.FEATURES)
    libraries: tuple[str, ...] = ()
    extra: str | None = None
    parameters: tuple[str, ...] = ()
    program: "Program | None" = None

    @property
    def built_in(self) -> bool:
        return self.exact is not None

    @property
    def compiled(self) -> bool:
        return "numba" in self.libraries

    def missing(self) -> str | None:
        """How to install a library that the solver lacks, or None if it lacks none."""
        for library in self.libraries:
            if find_spec(library) is None:
                extra = f", or the extra '{self.extra}'" if self.extra else ""
                return f"needs {library}: pip install {library}{extra}"
        return None


# Sets of features beyond the paper's model, for `Adapter.supports`.
_FIXED_PARTS = frozenset(assembly.FEATURES) - {assembly.CHOSEN_RELIABILITIES}
_SERIES = _FIXED_PARTS - {assembly.NETWORK} - assembly.TABLE_FEATURES
_COUNTS = frozenset({assembly.MAX_UNITS, assembly.K_OUT_OF_N, assembly.NO_MAX})
_WALKS = _COUNTS | {assembly.COST_LIMIT}  # what the walk-back takes
# RePyability takes networks and tables only beside chosen reliabilities, and refuses them itself.
_PEER = _SERIES | {assembly.CHOSEN_RELIABILITIES, assembly.NETWORK, assembly.BY_COUNT}

_NUMBA = ("numba",)

# Each entry gives: name, source, summary, exact, supports, libraries.
BUILT_IN = {
    each.name: each
    for each in (
        Adapter("groebner", "solvers.groebner.walkback:solve", "the paper's walk-back",
                True, _WALKS, _NUMBA),
        Adapter("groebner-bounded", "solvers.groebner.bounded:solve",
                "the walk-back with lower bounds", True, _WALKS, _NUMBA),
        Adapter("dp", "solvers.dp.adapter:solve", "two-stage dynamic programming",
                True, _FIXED_PARTS, _NUMBA),
        Adapter("milp", "solvers.milp.adapter:solve",
                "log-linearised model in Pyomo. With columns=all, HiGHS solves all of it. With "
                "columns=priced, our own pricing goes first, and HiGHS gets what that leaves, if "
                "anything. The default is all on the paper's model up to about 5,000 columns, and "
                "otherwise priced",
                True, _FIXED_PARTS, ("pyomo", "highspy"),
                parameters=("backend", "columns")),
        Adapter("bnb", "solvers.bnb.adapter:solve", "branch and bound over boxes of counts",
                True, _WALKS - {assembly.K_OUT_OF_N}, _NUMBA),
        Adapter("continuous", "solvers.continuous.adapter:solve",
                "bounds from tangent planes, for designs that choose reliabilities", True),
        Adapter("greedy", "solvers.groebner.greedy:solve", "the paper's Algorithm 1",
                False, _COUNTS, _NUMBA),
        Adapter("groebner-first", "solvers.groebner.walkback:solve_first",
                "the walk-back, stopped at its first reliable point", False, _WALKS, _NUMBA),
        Adapter("ga", "solvers.heuristics.ga:solve", "a genetic algorithm", False, _FIXED_PARTS,
                _NUMBA, parameters=("population", "mutations", "patience", "starts")),
        Adapter("tabu", "solvers.heuristics.tabu:solve", "a tabu search", False, _FIXED_PARTS,
                _NUMBA, parameters=("steps", "neighbours", "tenure", "patience")),
        Adapter("aco", "solvers.heuristics.aco:solve", "an ant colony", False, _FIXED_PARTS,
                _NUMBA, parameters=("ants", "neighbours", "evaporation", "patience", "rounds")),
        Adapter("de", "solvers.heuristics.de:solve", "SciPy's differential evolution", False,
                libraries=_NUMBA, parameters=("population", "generations", "starts", "spares")),
        Adapter("repyability", "solvers.peers.repyability:solve",
                "RePyability's allocation, in floating point",
                False, _PEER, ("repyability",), "peers", parameters=("max_units",)),
    )
}  # fmt: skip
DEFAULT = ("groebner", "groebner-bounded", "dp", "milp")


def available() -> list[Adapter]:
    """List the solvers that can be chosen by name, without importing any.

    Returns:
        An `Adapter` for each built-in solver, then for each that an installed package offers as an
            entry point of the group "rapbench.solvers". Each has a `name`, a `summary`, whether it
            is `exact`, the features that it `supports`, and its `parameters`. Its `missing()` says
            how to install a library that it lacks.
    """
    from importlib.metadata import entry_points

    offered = {
        point.name: Adapter(point.name, f"{point.module}:{point.attr}", f"from {point.module}")
        for point in entry_points(group=ENTRY_POINTS)
        if point.name not in BUILT_IN
    }
    return [*BUILT_IN.values(), *offered.values()]


def find(spec: str) -> Adapter:
    """The adapter for a name, `FILE.py:NAME`, `MODULE:NAME` or `exec:COMMAND`."""
    if spec.startswith("exec:"):
        from solvers.plugins.program_command import parse

        program = parse(spec.removeprefix("exec:"))
        return Adapter(f"exec:{program.name}", spec, program=program)
    place, colon, name = spec.rpartition(":")
    if spec.endswith(".py"):
        raise InputError(f"solver {shown(spec)} names no function; write {spec}:NAME")
    if colon and place.endswith(".py"):
        path = Path(place).expanduser()
        if not path.is_file():
            raise InputError(f"solver {shown(spec)}: there is no file {place}; check the path")
        return Adapter(f"{path.name}:{name}", f"{path.resolve()}:{name}")
    if colon:
        return Adapter(spec, spec)
    known = BUILT_IN if spec in BUILT_IN else {each.name: each for each in available()}
    if spec not in known:
        raise InputError(f"unknown solver {shown(spec)}; {suggest(spec, known)}")
    if cure := known[spec].missing():
        raise InputError(f"solver {spec} {cure}")
    return known[spec]


def compiling_notice(name: str) -> str:
    return f"First run: compiling the kernels of {name}. They are cached from now on."
