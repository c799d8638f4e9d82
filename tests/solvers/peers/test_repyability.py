import instances
import solvers
from tests.support import DATA, part, system


def test_repyability_finds_our_optimum():
    problems = [instances.generate(4, 2, target=0.999), instances.suite("fyffe-unmixed")[11]]
    for instance in problems:
        theirs, ours = solvers.solve(instance, "repyability"), solvers.solve(instance)
        assert theirs.status == "feasible"
        assert (theirs.cost, theirs.reliability) == (ours.cost, ours.reliability)


def test_repyability_is_never_given_a_different_problem_silently():
    bounded = instances.from_dict(system([part(0.9, 1, 1), part(0.9, 5, 3)], target=0.99))
    for instance in (bounded, instances.load(DATA / "cases" / "core" / "lower-bounds.json")):
        assert solvers.solve(instance, "repyability").status == "unsupported"
