"""The built-in tabu search, as an example of a user's own solver that builds on another.

bench run --n 30 --solver dp --solver examples/tabu.py:solve --param steps=500

To change the search itself, copy solvers/heuristics/tabu.py, which runs as it is.
"""

from instances import Instance, evaluate
from solvers import Options, Result
from solvers.heuristics import tabu


def solve(instance: Instance, options: Options) -> Result:
    fullest = None if instance.features else instance.upper  # The paper's model has no limits.
    if fullest is not None and not evaluate(instance, fullest).feasible:
        return Result("infeasible")  # Not even every part together is enough.
    found = tabu.solve(instance, options)
    design = fullest if found.allocation is None else found.allocation
    return found if design is None else Result("feasible", instance.nest(design), nodes=found.nodes)
