"""A solver as a program of its own, to copy into any language. It imports nothing of rapbench.

Usage: program.py INSTANCE SEED TIME_LIMIT
"""

import json
import math
import random
import sys
import time
from pathlib import Path

STARTS = 20

instance = json.loads(Path(sys.argv[1]).read_bytes())
random.seed(int(sys.argv[2]))
deadline = time.monotonic() + float(sys.argv[3])
subsystems = [each["components"] for each in instance["subsystems"]]
unknown = instance.keys() - {"format", "name", "target", "subsystems"}
for each in instance["subsystems"]:
    unknown |= each.keys() - {"name", "components"}
    for part in each["components"]:
        unknown |= part.keys() - {"name", "reliability", "cost", "min", "max", "resources"}
        if "max" not in part and "by_count" not in part:
            unknown.add("a component with no max")
        if isinstance(part.get("reliability"), dict):
            unknown.add("a range of reliabilities")
if unknown:
    message = f"takes the paper's model only, and not: {', '.join(sorted(unknown))}"
    print(json.dumps({"status": "unsupported", "message": message}))
    sys.exit()
places = [(i, j) for i, parts in enumerate(subsystems) for j in range(len(parts))]


def reliability(design):
    return math.prod(
        1 - math.prod((1 - part["reliability"]) ** x for part, x in zip(parts, row, strict=True))
        for parts, row in zip(subsystems, design, strict=True)
    )


# From the fullest design, take units away in a random order while the target holds.
least, evaluations = math.inf, 0
for _ in range(STARTS):
    design = [[part["max"] for part in parts] for parts in subsystems]
    units = [(i, j) for i, j in places for _ in range(subsystems[i][j].get("min", 0), design[i][j])]
    for i, j in random.sample(units, len(units)):
        design[i][j] -= 1
        evaluations += 1
        if reliability(design) < instance["target"]:
            design[i][j] += 1
    cost = sum(subsystems[i][j]["cost"] * design[i][j] for i, j in places)
    if cost < least:
        least, best = cost, design
        print(json.dumps({"allocation": best, "evaluations": evaluations}), flush=True)
    if time.monotonic() > deadline:
        break
print(json.dumps({"status": "feasible", "allocation": best, "evaluations": evaluations}))
