"""The command that repeats a stored solve."""

import json
import shlex
from collections.abc import Sequence
from pathlib import Path

from harness.judging.records import Record
from harness.judging.verdicts import REFEREES
from harness.storage.manifest import Manifest


def repeating(solves: Sequence[Record], path: Path, manifest: Manifest) -> str:
    """The command line that runs these solves' solvers again on the instance at `path`.

    The seed is that of the first solve. Flags that have their default value are left out.
    """
    settings, words = manifest["settings"], ["bench", "run", str(path)]
    for name in dict.fromkeys(each.solver for each in solves):
        words += ["--solver", REFEREES.get(name) or manifest["solvers"][name]["source"]]
    for flag, value, default in (
        ("--time-limit", settings["time_limit"], 60),
        ("--memory-limit", settings["memory_limit"] and f"{settings['memory_limit']}B", None),
        ("--threads", settings["threads"], 1),
        ("--seed", settings.get("solver_seed", settings["seed"]) + solves[0].repeat, 0),
        ("--max-evaluations", settings.get("max_evaluations"), None),
    ):
        if value != default:
            words += [flag, str(value)]
    for key, value in settings["params"].items():
        words += ["--param", f"{key}={value if isinstance(value, str) else json.dumps(value)}"]
    return shlex.join(words)
