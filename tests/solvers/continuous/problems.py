"""Small random problems that choose reliabilities, and designs sampled from them."""

import itertools
import math
import random
from decimal import Decimal

import numpy as np

import instances

# Each structure, and when it works, written apart from any diagram.
STRUCTURES = {
    2: {None: all, "1 | 2": any},
    3: {
        None: all,
        "1 | 2 & 3": lambda up: up[0] or (up[1] and up[2]),
        "2 of (1, 2, 3)": lambda up: sum(up) >= 2,
        "1 & (2 | 3)": lambda up: up[0] and (up[1] or up[2]),
    },
    4: {
        None: all,
        "1 & 2 | 3 & 4": lambda up: (up[0] and up[1]) or (up[2] and up[3]),
        "(1 | 2) & (3 | 4)": lambda up: (up[0] or up[1]) and (up[2] or up[3]),
    },
}


def _part(rng, ranged):
    reliability = rng.choice([0.3, 0.7, 0.9, 0.99, 0.7, 0.9, 0, 1])
    if ranged:
        low, high = rng.choice([0.01, 0.5, 0.8]), rng.choice([0.8, 0.99, 0.999999])
        reliability = {"min": low, "max": high, "cost_exponent": rng.choice([0, 0.4, 1, 1.5, 3])}
    part = {"reliability": reliability, "cost": rng.choice([0.1, 0.5, 1, 3])}
    return part | {"max": rng.randint(2, 4), "resources": {"weight": rng.randint(1, 5)}}


def _subsystem(rng, ranged):
    parts = [_part(rng, ranged), _part(rng, ranged and rng.random() < 0.5)]
    return {"components": parts[: rng.randint(1, 2)], "required": rng.choice([1, 1, 2])}


def random_problem(seed):
    rng = random.Random(seed)
    n = rng.randint(2, 4)
    document = {
        "name": f"seed-{seed}",
        "subsystems": [_subsystem(rng, i == 0 or rng.random() < 0.7) for i in range(n)],
        "structure": rng.choice(list(STRUCTURES[n])),
        "limits": {"weight": rng.randint(4 * n, 10 * n)},
    }
    if rng.random() < 0.5:
        document["target"] = rng.choice([0.3, 0.9, 0.99, 0.99999])
    else:
        document["objective"] = "max-reliability"
        document["limits"]["cost"] = n * rng.choice([3, 10, 100, 5000])
    return document


def figures(document, counts, reliabilities):
    """The unreliability, cost and weight of designs, from the formulas. Arrays are by component."""
    fails, cost, weight, j = [], 0, 0, 0
    for subsystem in document["subsystems"]:
        none, one = 1, 0  # the chances that no unit works, and exactly one
        for part in subsystem["components"]:
            x, r, factor = counts[j], part["reliability"], 1
            if isinstance(r, dict):
                r, factor = reliabilities[j], (-np.log(reliabilities[j])) ** -r["cost_exponent"]
            own_one = x * r * (1.0 - r) ** np.maximum(x - 1, 0)
            none, one = none * (1.0 - r) ** x, one * (1.0 - r) ** x + none * own_one
            cost, weight = (
                cost + part["cost"] * x * factor,
                weight + part["resources"]["weight"] * x,
            )
            j += 1
        fails.append(none + one * (subsystem["required"] - 1))
    works = STRUCTURES[len(fails)][document["structure"]]
    unreliability = sum(
        math.prod(1 - q if is_up else q for q, is_up in zip(fails, up, strict=True))
        for up in itertools.product([False, True], repeat=len(fails))
        if not works(up)
    )
    return unreliability, cost, weight


def sampled_merits(document, result, size=20_000):
    """The costs or unreliabilities of feasible designs: random ones, and ones near the result's."""
    instance, rng = instances.from_dict(document), np.random.default_rng(0)
    counts = rng.integers(0, instance.upper[:, None] + 1, (len(instance.upper), size))
    counts[rng.random(counts.shape) < 0.25] = 0
    near = np.arange(size) < (size // 2 if result.allocation else 0)
    reliabilities = np.zeros(counts.shape)
    if near.any():
        counts[:, near] = np.concatenate(result.allocation)[:, None]
    for j, own in instance.ranges.items():
        ends = -np.log(-np.log([float(own.min), float(own.max)]))
        grades = rng.uniform(ends[0] - 1, ends[1] + 1, size)
        if near.any():
            best = -math.log(-Decimal.ln(np.concatenate(result.reliabilities)[j]))
            grades[near] = (best + rng.normal(size=size) * np.resize([1, 0.1, 1e-3], size))[near]
        reliabilities[j] = np.clip(np.exp(-np.exp(-grades)), float(own.min), float(own.max))
    unreliability, cost, weight = figures(document, counts, reliabilities)
    starts, limits = instance.offsets[:-1], document["limits"]
    feasible = (np.add.reduceat(counts, starts) >= instance.required[:, None]).all(axis=0)
    feasible &= (np.add.reduceat(counts > 0, starts)[instance.tabled] == 1).all(axis=0)
    feasible &= (weight <= limits["weight"]) & (cost < limits.get("cost", math.inf) * (1 - 1e-12))
    if "target" in document:
        return cost[feasible & (unreliability < (1 - document["target"]) * (1 - 1e-10))]
    return unreliability[feasible]


def bound_on_merit(document, result):
    return float(result.bound if "target" in document else 1 - Decimal(result.bound))
