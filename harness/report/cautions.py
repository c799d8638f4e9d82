"""What a reader must know of a run. The terminal, the page and every table say the same."""

import pandas as pd

from harness.analysis import models
from harness.analysis.runs import Run
from harness.formatting import text
from harness.report import findings
from harness.report.study import Study
from harness.storage import manifest


def cautions(run: Run, scores: pd.DataFrame, study: Study | None) -> list[str]:
    """Every caution on the run, each in whole sentences. `scores` is from `statistics.scored`."""
    found = []
    if run.missing:
        found.append(f"The run is unfinished: it lacks {text.counted(run.missing, 'solve')}.")
    found.append(findings.machines(run))
    found += [f"In this run, {each}." for each in manifest.numba_cautions(run.manifest)]
    found += models.cautions(run.rows)
    found += _unsupported(scores)
    if study:
        found += [_unlike_instances(study), study.unequal_budgets(), study.published_note()]
    return list(filter(None, found))


def _unsupported(scores: pd.DataFrame) -> list[str]:
    """For each solver that cannot take some instances: how its figures treat those."""
    sentences = []
    for solver, own in scores[scores["unsupported"]].groupby("solver", sort=False):
        if own["heuristic"].iloc[0]:
            treatment = "its figures leave out"
        else:
            treatment = "its times and its ranking count as unsolved, at the time limit"
        instances = text.counted(own["file"].nunique(), "instance")
        sentences.append(f"{solver} cannot take {instances}, which {treatment}.")
    return sentences


def _unlike_instances(study: Study) -> str:
    shared, instances = study.shared["file"].nunique(), study.solves["file"].nunique()
    if shared == instances:
        return ""
    return (
        f"The heuristics ran different instances, and all ran {shared:,} of the {instances:,}. "
        "Ranks and curves use only shared instances, and a test those of its pair. "
        "Other counts and means are over each heuristic's own, and may not compare."
    )
