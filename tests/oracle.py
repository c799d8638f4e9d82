"""Brute force in rationals, and random small problems to try it on. It uses none of our code."""

import math
import random
import re
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache
from itertools import product
from operator import add, le

STANDBY_DIGITS = 15

_fraction = cache(Fraction)


def waits(subsystem, part):
    return part.get("standby", subsystem.get("standby", False))


def holds_one_type(subsystem):
    own = any(part.get("standby") or "by_count" in part for part in subsystem["components"])
    return bool(own or subsystem.get("standby") or subsystem.get("common_cause"))


def one_type_reliability(subsystem, part, x):
    """By a user's table, or by the formulas of the manual. None for plain active units."""
    m, beta = subsystem.get("required", 1), Decimal(str(subsystem.get("common_cause", 0)))
    if "reliability" in part.get("by_count", ()):
        return _fraction(str(part["by_count"]["reliability"][x - 1]))
    r = Decimal(str(part["reliability"]))
    if waits(subsystem, part):
        switch, d = (
            Decimal(str(subsystem.get(*each))) for each in (("switch", 1), ("dormancy", 0))
        )
        return _standby(r, m, x, beta, switch, d)
    return _running(r, m, x, beta) if beta else None


@cache
def _standby(r, m, x, beta, switch, d):
    if r in (0, 1):
        return Fraction(r)
    with localcontext(prec=400):
        a = -(1 - beta) * r.ln()
        s = (1 - (-d * a).exp()) / d if d else a
        terms = (
            math.prod((m * switch + j * d) * s / (j + 1) for j in range(i))
            for i in range(x - m + 1)
        )
        return _rounded(r ** (beta + m * (1 - beta)) * sum(terms))


@cache
def _running(r, m, x, beta):
    if r in (0, 1) or beta == 1:
        return _rounded(r)
    with localcontext(prec=400):
        p = r ** (1 - beta)
        return _rounded(
            r**beta * sum(math.comb(x, k) * p**k * (1 - p) ** (x - k) for k in range(m, x + 1))
        )


def _rounded(works):
    with localcontext(prec=400):
        fails = 1 - works
    with localcontext(prec=STANDBY_DIGITS):
        return Fraction(+works) if works < fails else 1 - Fraction(+fails)


def structure_function(problem):
    """Whether the system works, from a state for each subsystem. Python reads the structure."""
    names = [each.get("name", str(i)) for i, each in enumerate(problem["subsystems"], 1)]
    unmentioned = set(range(len(names)))

    def translated(match):
        if match[1]:
            return f"at_least({match[1]},"
        i = names.index(match[0].strip("\"'"))
        unmentioned.discard(i)
        return f"up[{i}]"

    text = re.sub(r"""(\d+) of \(|"[^"]*"|'[^']*'|[^\s&|(),]+""", translated, problem["structure"])
    root = eval(f"lambda up: {text}", {"at_least": lambda k, *inputs: sum(inputs) >= k})
    return lambda up: bool(root(up)) and all(up[i] for i in unmentioned)


def system_function(problem):
    """The system's reliability from its subsystems', as a sum over every state that works."""
    if not problem.get("structure"):
        return math.prod
    works, n = structure_function(problem), len(problem["subsystems"])
    table = [works(up) for up in product((False, True), repeat=n)]

    def of(chances):
        values, scale = table, 1
        for r in reversed(list(chances)):
            up, down, scale = r.numerator, r.denominator - r.numerator, scale * r.denominator
            values = [down * a + up * b for a, b in zip(values[::2], values[1::2], strict=True)]
        return Fraction(values[0], scale)

    return of


def subsystem_reliability(subsystem, counts):
    used = [pair for pair in zip(subsystem["components"], counts, strict=True) if pair[1]]
    if sum(counts) < subsystem.get("required", 1):
        return Fraction(0)
    if holds_one_type(subsystem):
        ((part, count),) = used
        if (own := one_type_reliability(subsystem, part, count)) is not None:
            return own
    exactly, scale = [1], 1
    for part, count in used:
        up, whole = _fraction(str(part["reliability"])).as_integer_ratio()
        down, scale = whole - up, scale * whole**count
        for _ in range(count):
            exactly = [a * down + b * up for a, b in zip([*exactly, 0], [0, *exactly], strict=True)]
    return Fraction(sum(exactly[subsystem.get("required", 1) :]), scale)


def use(subsystem, counts, name, running=()):
    total = Fraction(0)
    for part, count in zip(subsystem["components"], counts, strict=True):
        table = part.get("by_count", {})
        totals = table.get("cost") if name == "cost" else table.get("resources", {}).get(name)
        if totals:
            total += _fraction(str(totals[count - 1])) if count else 0
            continue
        if name in running and waits(subsystem, part):
            count = min(count, subsystem.get("required", 1))
        total += count * _fraction(str(part["cost"] if name == "cost" else part["resources"][name]))
    return total


def _most(part, most):
    table = part.get("by_count", {})
    lists = [
        *table.get("resources", {}).values(),
        *(table[key] for key in table if key != "resources"),
    ]
    return min(part.get("max", len(lists[0])), len(lists[0])) if lists else part.get("max", most)


def mixes(problem, subsystem, most):
    """Every mix that keeps the subsystem's rules on counts. Counts with no max stop at `most`."""
    mixing = problem.get("mixing", True) and not holds_one_type(subsystem)
    ranges = [range(part.get("min", 0), _most(part, most) + 1) for part in subsystem["components"]]
    return [
        counts
        for counts in product(*ranges)
        if subsystem.get("required", 1) <= sum(counts) <= subsystem.get("max_units", math.inf)
        and (mixing or sum(map(bool, counts)) == 1)
    ]


def designs(problem, most=6):
    """(cost, reliability) of every design within the limits, but for the plainly worse."""
    limits = {name: Fraction(str(limit)) for name, limit in problem.get("limits", {}).items()}
    if problem.get("structure"):
        return _network_designs(problem, limits, most)
    return _series_designs(problem, limits, most)


def _series_designs(problem, limits, most):
    """Over common denominators, since whole numbers are far quicker than fractions."""
    names = ["cost", *limits]
    choices = [_choices(problem, each, names, most) for each in problem["subsystems"]]
    unit = math.lcm(*(amount.denominator for own in choices for uses in own for amount in uses))
    caps = [math.floor(limit * unit) for limit in limits.values()]
    best, certain = {(0,) * len(names): 1}, 1
    for own in choices:
        scale = math.lcm(*(r.denominator for r in own.values()))
        whole = [([int(a * unit) for a in uses], int(r * scale)) for uses, r in own.items()]
        before, best, certain = best, {}, certain * scale
        for (used, value), (uses, r) in product(before.items(), whole):
            key = tuple(map(add, used, uses))
            if all(map(le, key[1:], caps)):
                best[key] = max(best.get(key, 0), value * r)
    by_cost = {}
    for (cost, *_), value in best.items():
        by_cost[cost] = max(by_cost.get(cost, 0), value)
    return [(Fraction(cost, unit), Fraction(value, certain)) for cost, value in by_cost.items()]


def _choices(problem, subsystem, names, most):
    """The subsystem's greatest reliability for each use of the named resources."""
    best = {}
    for counts in mixes(problem, subsystem, most):
        key = tuple(use(subsystem, counts, name, problem.get("running", ())) for name in names)
        best[key] = max(best.get(key, Fraction(0)), subsystem_reliability(subsystem, counts))
    return best


def _network_designs(problem, limits, most):
    system, names = system_function(problem), ["cost", *limits]
    choices = [_choices(problem, each, names, most).items() for each in problem["subsystems"]]
    found = []
    for design in product(*choices):
        cost, *used = map(sum, zip(*(uses for uses, _ in design), strict=True))
        if all(total <= limit for total, limit in zip(used, limits.values(), strict=True)):
            found.append((cost, system(r for _, r in design)))
    return found


def optimum(problem, most=6):
    """The least cost or the greatest reliability, or None. Counts with no max stop at `most`."""
    target = Fraction(str(problem.get("target", 0)))
    valid = [pair for pair in designs(problem, most) if pair[1] >= target]
    if problem.get("objective") == "max-reliability":
        return max((value for _, value in valid), default=None)
    return min((cost for cost, _ in valid), default=None)


def reliability(problem, allocation):
    return system_function(problem)(map(subsystem_reliability, problem["subsystems"], allocation))


def total(problem, allocation, name):
    pairs = zip(problem["subsystems"], allocation, strict=True)
    running = problem.get("running", ())
    return sum(use(subsystem, counts, name, running) for subsystem, counts in pairs)


def as_decimal(fraction):
    with localcontext(prec=5000):
        return Decimal(fraction.numerator) / fraction.denominator


RELIABILITIES = [
    ["0.5", "0.75", "0.9", "0.99"],
    ["0", "0.3", "0.8", "0.9", "0.96", "1"],
    ["0.9", "0.99999", "0.999999999", "0.9999999999999"],
    ["0.000001", "0.02", "0.1", "0.6"],
    ["0.9", "0.90000000000000000001", "0.89999999999999999999"],
    [f"0.{digits}" for digits in range(700, 999, 7)],
]
COSTS = [
    [0, 1, 2, 3],
    [5],
    list(range(10, 21)),
    ["0.1", "0.2", "0.3", "1.05"],
    [10**9 + 1, 10**9 + 3, 2 * 10**9 + 1, 7],
    ["10.333333333333333333333", "3.1", "7.000000000000000000001", "7"],
]


def random_problem(seed, wider=False):
    """A small series, with ties, free, dead and perfect parts, and a target at or near a tie.

    `wider` adds limits, k-out-of-n, `max_units`, no mixing and maximising.
    """
    rng = random.Random(seed)
    pools = rng.choice(RELIABILITIES), rng.choice(COSTS), rng.choice(COSTS)
    subsystems = [_random_subsystem(rng, *pools, wider) for _ in range(rng.randint(1, 3))]
    if rng.random() < 0.3:
        subsystems = [subsystems[0]] * rng.randint(2, 4)
    problem = {"subsystems": subsystems}
    if wider and rng.random() < 0.2:
        problem["mixing"] = False
    return _with_goal(rng, problem, wider)


def random_structure(rng, names, depth=3):
    """Text in which names may be repeated, left out or absorbed."""
    if depth == 0:
        return rng.choice(names)
    inputs = [random_structure(rng, names, rng.randrange(depth)) for _ in range(rng.randint(2, 4))]
    if rng.random() < 0.25:
        return f"{rng.randint(1, len(inputs))} of ({', '.join(inputs)})"
    text = rng.choice([" & ", " | "]).join(inputs)
    return f"({text})" if rng.random() < 0.6 else text


def random_network(seed, wider=False, standby=False, network=True, most_designs=400):
    """As `random_problem`, with a structure, cold standby, or both."""
    rng = random.Random(seed)
    pools = rng.choice(RELIABILITIES), rng.choice(COSTS), rng.choice(COSTS)
    problem = {"mixing": False} if wider and rng.random() < 0.2 else {}
    n, alike = rng.randint(2, 5) if network else rng.randint(1, 3), rng.random() < 0.2
    subsystems = []
    while len(subsystems) < n:
        each = _random_subsystem(rng, *pools, wider)
        if standby and (not subsystems or rng.random() < 0.4):
            each |= {"standby": True, "switch": Decimal(rng.choice(["1", "1", "0.99", "0.5", "0"]))}
        choices = len(mixes(problem, each, 6))
        if choices**n <= most_designs and (choices > 1 or rng.random() < 0.2):
            copies = n if alike else 1
            subsystems += [each] * copies
    problem["subsystems"] = subsystems
    if network:
        problem["structure"] = random_structure(rng, [str(i + 1) for i in range(n)])
        if n == 5 and rng.random() < 0.4:
            problem["structure"] = "1 & 2 | 3 & 4 | 1 & 5 & 4 | 3 & 5 & 2"
    return _with_goal(rng, problem, wider)


def random_tables(seed, network=False):
    """Two to four subsystems with the keys of format 3. Users' tables rise and fall at random."""
    rng = random.Random(seed)
    pools = rng.choice(RELIABILITIES), rng.choice(COSTS), rng.choice(COSTS)
    subsystems = [_random_subsystem(rng, *pools, True) for _ in range(rng.randint(2, 4))]
    for each in subsystems[: rng.randint(1, len(subsystems))]:
        parts = each["components"]
        for part in parts:
            if rng.random() < 0.4:
                part["standby"] = True
            if rng.random() < 0.4:
                _add_table(rng, part, *pools)
        if any(part.get("standby") for part in parts):
            each["switch"] = Decimal(rng.choice(["1", "1", "0.99", "0.5"]))
            each["dormancy"] = Decimal(rng.choice(["0", "0.1", "1"]))
        if rng.random() < 0.4:
            each["common_cause"] = Decimal(rng.choice(["0.02", "0.1", "0.5", "1"]))
    if rng.random() < 0.25:
        subsystems[-1] = subsystems[0]
    problem = {"subsystems": subsystems}
    parts = [part for each in subsystems for part in each["components"]]
    if rng.random() < 0.5 and any(part["resources"]["volume"] for part in parts):
        problem["running"] = ["volume"]
    if network:
        problem["structure"] = random_structure(rng, [str(i + 1) for i in range(len(subsystems))])
    return _with_goal(rng, problem, True)


def _add_table(rng, part, reliabilities, costs, weights):
    size, table = max(rng.randint(1, 4), part.get("min", 0)), {}
    keys = rng.sample(["reliability", "cost", "weight"], rng.randint(1, 3))
    for key, pool in (("reliability", reliabilities), ("cost", costs), ("weight", weights)):
        totals = [Decimal(rng.choice(pool)) for _ in range(size)]
        if key == "weight" and key in keys:
            table["resources"] = {key: totals}
            del part["resources"][key]
        elif key in keys:
            table[key] = totals
            del part[key]
    part["by_count"] = table


def _with_goal(rng, problem, wider):
    """Add a target, and with `wider` limits, on or near the figures of a random design."""
    subsystems = problem["subsystems"]
    sample = [rng.choice(mixes(problem, each, 3) or [_one_of_each(each)]) for each in subsystems]
    reached = reliability(problem, sample)
    offset = rng.choice([0, 0, 1, -1]) * Fraction(1, 10 ** rng.choice([9, 14, 17, 40]))
    target = as_decimal(reached + offset * min(reached, 1 - reached))
    if rng.random() < 0.25 or not Decimal("1e-90") < target < 1 or 1 - Fraction(target) < 1e-90:
        target = Decimal(rng.choice(["0.01", "0.5", "0.9", "0.999999", "1"]))
    problem["target"] = target
    if wider:
        _add_limits(rng, problem, sample)
    return problem


def _one_of_each(subsystem):
    return [
        int(j == 0 or not holds_one_type(subsystem)) for j in range(len(subsystem["components"]))
    ]


def _random_subsystem(rng, reliabilities, costs, weights, wider):
    parts = [
        {
            "reliability": Decimal(rng.choice(reliabilities)),
            "cost": Decimal(rng.choice(costs)),
            "max": rng.choice([0, 1, 2, 2, 3, 3]),
        }
        for _ in range(rng.randint(1, 3))
    ]
    for part in parts:
        if rng.random() < 0.15:
            part["min"] = rng.randint(0, part["max"])
        if wider:
            part["resources"] = {
                "weight": Decimal(rng.choice(weights)),
                "volume": rng.randint(0, 4),
            }
    subsystem = {"components": parts}
    if wider and rng.random() < 0.3:
        subsystem["required"] = rng.randint(2, 3)
    if wider and rng.random() < 0.3:
        subsystem["max_units"] = rng.randint(2, 5)
        del rng.choice(parts)["max"]
    return subsystem


def _add_limits(rng, problem, sample):
    limits = {}
    for name in ("cost", "weight", "volume"):
        if rng.random() < 0.4:
            used = total(problem, sample, name)
            limits[name] = as_decimal(used * rng.choice([1, 1, Fraction(9, 10), Fraction(3, 2)]))
    problem["limits"] = limits
    if rng.random() < 0.5:
        problem["objective"] = "max-reliability"
        if rng.random() < 0.8:
            del problem["target"]
