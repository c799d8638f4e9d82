"""Makes times comparable for heuristics that run until their time limit.

Such a search takes the same time however slow it has become, and gets less done. So its time is
replaced by the time that it would need for as many evaluations as the old run made.
"""

import math

import numpy as np
import pandas as pd

from harness.storage.manifest import Manifest

_NEARLY_THE_LIMIT = 0.9  # A search that watches the clock itself stops a little early.


def with_limit_flags(scores: pd.DataFrame, manifest: Manifest) -> pd.DataFrame:
    """One run's scored rows, in which a design found by the time limit counts as `done`.

    `at_limit` marks those solves. `in_time` keeps the stricter `done` of `statistics.scored`.
    """
    settings = manifest["settings"]
    evaluations = scores["evaluations"].astype(float)
    at_limit = (
        scores["heuristic"]
        & scores["designed"]
        & ~scores["failed"]
        & (scores["time_s"] >= _NEARLY_THE_LIMIT * settings["time_limit"])
        & ~(evaluations >= (settings.get("max_evaluations") or math.inf))
    )
    return scores.assign(
        evaluations=evaluations,
        at_limit=at_limit,
        in_time=scores["done"],
        done=scores["done"] | at_limit,
    )


def scaled(pairs: pd.DataFrame) -> pd.DataFrame:
    """The pairs whose speed can be judged, with their times scaled where the limit ended a solve.

    `work` is the number of evaluations to which a pair was scaled, or NaN. A pair is left out if
    its old time is just the limit, and either run counted no evaluations.
    """
    rows = []
    for pair in pairs.to_dict("records"):
        was, now = np.array(pair["evaluations_old"]), np.array(pair["evaluations"])
        counted = (was > 0).all() and (now > 0).all()
        work = math.nan
        if any(pair["at_limit_old"]):
            if not counted:
                continue
            work = np.median(was)
            pair["times_old"] = list(pair["times_old"] * (work / was))
            pair["times"] = list(pair["times"] * (work / now))
        elif any(pair["at_limit"]) and counted:
            # The search used to finish, and is now cut short: add the time for the work left.
            work = np.median(was)
            stretch = np.where(pair["at_limit"], np.maximum(1, work / now), 1)
            pair["times"] = list(pair["times"] * stretch)
        rows.append(pair | {"work": work})
    return pd.DataFrame(rows, columns=[*pairs.columns, "work"])
