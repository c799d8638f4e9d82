"""The solver `continuous`: lists choices, searches them, and says what was proved."""

from dataclasses import replace

from instances import Instance, from_dict
from instances.evaluation import chosen, reliability
from instances.evaluation.exact import meets_target
from instances.evaluation.extremes import most_reliable, reachable_past_ceiling
from instances.evaluation.tables import AllRunning, formula
from instances.model.decimals import ONE, Ints
from solvers.common.diagrams import splitting
from solvers.common.stopping import TOO_MANY_UNITS, SolveLimits, Stopped
from solvers.continuous import choices
from solvers.continuous.grades import NeedsMoreUnits
from solvers.continuous.proof import LOSS_FIGURE, NEGLIGIBLE, Proof
from solvers.continuous.search import Search
from solvers.protocol import Options, Result

# Spare units that are listed at first. They double for a subsystem whose stand-in stays open.
_SPARES_OF_ONE_TYPE, _SPARES_OF_A_MIX = 15, 3
_UNDECIDED = "the bound does not close, since the rounding of floats is too large here"


def solve(instance: Instance, options: Options) -> Result:
    if reason := _refusal(instance):
        return Result("unsupported", message=reason)
    limits, proof = SolveLimits(options), Proof(instance)
    searches: list[Search] = []
    try:
        with limits.enforced():
            best = most_reliable(instance)
            if best is None:
                return Result("infeasible")
            _search(proof, limits, best, searches)
            result = _verdict(proof, best)
    except Stopped as stop:
        result = Result(stop.status, message=str(stop))
    if result.status in ("infeasible", "unsupported"):
        return result
    bound = max((search.bound() for search in searches), default=0.0)
    result = replace(result, nodes=sum(search.nodes for search in searches))
    if bound < float("inf"):
        result = replace(result, bound=proof.published_bound(bound))
    if proof.incumbent is None:
        return result
    counts, values, _ = proof.incumbent
    return replace(result, allocation=counts, reliabilities=chosen.nested(instance, values))


def _refusal(instance: Instance) -> str | None:
    if not instance.ranges:
        return "cannot take an instance whose reliabilities are all fixed; use dp or milp"
    for i, (start, end) in enumerate(instance.spans()):
        ranged = instance.ranges.keys() & range(start, end)
        if not all(isinstance(formula(instance, i, j), AllRunning) for j in ranged):
            return (
                "cannot take standby or common cause for a part whose reliability is chosen, "
                f"as in subsystem {i + 1}"
            )
    return None


def _search(proof: Proof, limits: SolveLimits, best: Ints, searches: list[Search]) -> None:
    """Search ever longer listings, until no larger count can matter. Each joins `searches`."""
    instance = proof.instance
    layout = splitting.of(instance)
    spares = [
        _SPARES_OF_A_MIX if choices.mixes_types(instance, i) else _SPARES_OF_ONE_TYPE
        for i in range(instance.n)
    ]
    while True:
        searches.append(Search(layout, proof, limits, choices.listed(instance, spares, best)))
        try:
            return searches[-1].run()
        except NeedsMoreUnits as short:
            for i in short.args:
                spares[i] = 2 * spares[i] + 1


def _verdict(proof: Proof, best: Ints) -> Result:
    """The status of a search that has closed everything."""
    instance = proof.instance
    if proof.incumbent is None:
        if proof.floor < proof.cutoff:
            return Result("unsupported", message=f"found no design, and {_UNDECIDED}")
        if not meets_target(instance, best) and reachable_past_ceiling(instance, best):
            return Result("unsupported", message=TOO_MANY_UNITS)
        return Result("infeasible")
    counts, values, found = proof.incumbent
    merit = proof.merit(found)
    if proof.objective == LOSS_FIGURE and merit <= NEGLIGIBLE:
        design = reliability.system(chosen.fixed(instance, counts, values), counts)
        proved = reliability.reaches(design, ONE)
    else:
        proved = proof.least_merit(proof.floor) >= merit * (1 - chosen.OPTIMALITY_TOLERANCE)
    return Result("optimal") if proved else Result("feasible", message=_UNDECIDED)


def warm_up() -> None:
    """Have SciPy load what it loads on first use."""
    part = {"reliability": {"min": 0.5, "max": 0.99, "cost_exponent": 1}, "cost": 1, "max": 2}
    subsystems = [{"components": [part | {"resources": {"weight": 1}}]}] * 2
    goal = {"objective": "max-reliability", "limits": {"cost": 20, "weight": 3}}
    solve(from_dict({"name": "warm-up", **goal, "subsystems": subsystems}), Options())
