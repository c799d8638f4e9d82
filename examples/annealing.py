"""Simulated annealing for the most reliable design. docs/heuristics.md studies it."""

import math
import random


def solve(instance, options):
    heat, spans = options.params.get("heat", 0.1), list(instance.spans())
    design, score = [0] * len(instance.lower), math.inf
    for start, _ in spans:
        design[start] = 1
    while True:  # until the harness ends it, at the budget or the time limit
        trial, (start, end) = design.copy(), random.choice(spans)
        for step in random.choice([[1], [-1], [1, -1]]):  # gain a unit, lose one, or swap
            place = random.randrange(start, end)
            trial[place] = max(0, trial[place] + step)
        found = options.evaluate(trial)
        new = math.log(1 - found.reliability + 1e-15) + 10 * found.violation
        if new < score + heat * random.expovariate(1):
            design, score = trial, new
