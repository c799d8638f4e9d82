"""`dp` on the network problems of Feng, Chen, Che and Chu, beside their published results."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from harness.formatting import text
from harness.formatting.tables import Table
from harness.studies.speed.racing import SpeedSection, race
from instances import InputError, Instance, evaluate, feng
from solvers import Options, solve

_LIMIT_S = 30
_MILP_SAMPLE = [f"feng-s{system}-k{k}-g1.0-i1" for system in range(1, 6) for k in (3, 4)]
_LAST_DIGIT = Decimal("1e-12")  # of the shipped reliabilities

_METHOD = (
    "The problems are those of doi:10.1287/ijoc.2024.0842. "
    "The published time of a problem is the least of the authors' methods that finished. Those "
    "times come from another machine, where the MILPs ran in Gurobi, so they give no exact ratio. "
    "A published design is the best feasible one that they print, evaluated in rationals; equal "
    "means to 12 decimals. dp solves each problem once, in one process, with a limit of "
    f"{_LIMIT_S} s. Its times leave out compilation, reading the files and checking the design."
)


@dataclass(frozen=True)
class ProblemResult:
    system: int
    instance: Instance
    known: feng.Known
    seconds: float
    optimum: Decimal | None
    """None where `dp` proved none."""

    @property
    def standing(self) -> str:
        """How the optimum compares with the published design: better, equal or unproved."""
        if self.optimum is None:
            return "unproved"
        return "better" if self.optimum > self.known.design + _LAST_DIGIT else "equal"


def published(data: str | os.PathLike[str]) -> list[feng.FengProblem]:
    """The suite's problems. All must be as published, or the figures would mislead."""
    problems = [each for each in feng.problems(data) if each.known]
    if len(problems) < (listed := len(feng.table("problems"))):
        raise InputError(
            f"--data: {data} gives {len(problems)} of the {listed} problems as published, and "
            f"this needs all; copy {feng.SOURCE} again, or use bench run --suite feng"
        )
    return problems


def measure(problems: Sequence[feng.FengProblem]) -> SpeedSection:
    outcomes = solve_all(problems)
    ten = [each.instance for each in problems if each.instance.name in _MILP_SAMPLE]
    dp, milp = race(ten, ["dp", "milp"], Options(time_limit=_LIMIT_S)).values()
    beside = (
        "On ten of them (systems 1 to 5, each on its first file with 3 types and with 4, at "
        f"γ = 1.0) dp takes {dp.shown} and milp {milp.shown}, in the geometric mean: "
        f"a ratio of {milp.over(dp)}."
    )
    return SpeedSection(
        "The networks of Feng, Chen, Che and Chu",
        by_system(outcomes),
        f"{findings(outcomes)} {beside} {_METHOD}",
    )


def solve_all(problems: Sequence[feng.FengProblem]) -> list[ProblemResult]:
    outcomes = []
    for problem in problems:
        instance, known, optimum = problem.instance, problem.known, None
        assert known is not None
        result = solve(instance, "dp", time_limit=_LIMIT_S)
        if result.status == "optimal" and result.allocation is not None:
            design = evaluate(instance, result.allocation)
            optimum = Decimal(design.reliability)
            if not design.feasible or abs(optimum - known.optimum) > _LAST_DIGIT:
                raise RuntimeError(
                    f"dp's design for {instance.name} is {design}, "
                    f"but the optimum on record is {known.optimum}"
                )
        elif result.status != "timeout":
            raise RuntimeError(f"dp answers {result.status} on {instance.name}: {result.message}")
        outcomes.append(
            ProblemResult(problem.system, instance, known, result.time_s or 0.0, optimum)
        )
    return outcomes


def by_system(outcomes: Sequence[ProblemResult]) -> Table:
    def row(system: str, subsystems: str, own: Sequence[ProblemResult]) -> list[str]:
        standings = [each.standing for each in own]
        counts = [len(own), len(own) - standings.count("unproved")]
        counts += map(standings.count, ("equal", "better"))
        ours, theirs = [each.seconds for each in own], [each.known.seconds for each in own]
        times = sum(ours), max(ours), sum(theirs), max(theirs)
        return [system, subsystems, *map(str, counts), *map(text.seconds, times)]

    systems: dict[int, list[ProblemResult]] = {}
    for each in outcomes:
        systems.setdefault(each.system, []).append(each)
    rows = [row(str(system), str(own[0].instance.n), own) for system, own in systems.items()]
    head = ["system", "n", "problems", "proved", "equal", "better"]
    head += ["dp, in all", "dp, slowest", "published, in all", "published, slowest"]
    return Table(head, [*rows, row("all", "", outcomes)])


def findings(outcomes: Sequence[ProblemResult]) -> str:
    standings = [each.standing for each in outcomes]
    sentences = [
        f"dp proves {len(outcomes) - standings.count('unproved')} of the {len(outcomes)} optima. "
        f"Of those, {standings.count('equal')} equal the published design, and the number that "
        f"beat it is {standings.count('better')}."
    ]
    sentences += [
        f"On {each.instance.name} the optimum is {each.optimum:.6f}, and the published design "
        f"reaches {each.known.design:.6f}."
        for each in outcomes
        if each.standing == "better"
    ]
    return " ".join(sentences)
