"""A particle swarm that chooses counts and reliabilities. docs/continuous.md studies it."""

import numpy as np


def solve(instance, options):
    rng, ranges = np.random.default_rng(options.seed), instance.ranges.values()
    n = len(ranges)  # Each subsystem has one part, and each part a range.
    low = np.array([1] * n + [float(each.min) for each in ranges])
    high = np.array([*instance.upper, *(float(each.max) for each in ranges)])
    place = rng.uniform(low, high, (50, 2 * n))  # a particle a row: counts, then reliabilities
    speed, best, best_score = 0 * place, place.copy(), np.full(50, np.inf)
    while True:  # until the harness ends it, at the budget or the time limit
        found = options.evaluate(place[:, :n].round(), place[:, n:])
        score = np.where(found.feasible, found.unreliability, 1 + found.violation)
        better = score < best_score
        best[better], best_score[better] = place[better], score[better]
        own, social = 1.5 * rng.random((2, *place.shape))
        speed = 0.7 * speed + own * (best - place) + social * (best[best_score.argmin()] - place)
        place = np.clip(place + speed, low, high)
