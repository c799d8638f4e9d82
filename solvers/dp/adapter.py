"""`dp`: the compiled knapsack where it applies and can decide, and else the general method."""

from instances import Instance, generate
from solvers.dp import dominance, general, knapsack
from solvers.protocol import Options, Result
from solvers.stopping import Allowance


def solve(instance: Instance, options: Options) -> Result:
    return solve_within(instance, Allowance(options))


def solve_within(instance: Instance, allowance: Allowance) -> Result:
    return knapsack.solve(instance, allowance) or general.solve(instance, allowance)


def warm_up() -> None:
    instance = generate(3, family="identical", target=0.999)
    solve(instance, Options())
    general.solve(instance, Allowance(Options()))
    dominance.ranks(instance.cost.copy(), 0.1, int)
