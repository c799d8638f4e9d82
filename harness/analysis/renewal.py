"""Renews a run folder's CSV tables, which a killed sweep leaves behind its journal."""

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

from harness.analysis.runs import Run, load_run, write_tables

_TABLES = ("runs.csv", "summary.csv", "traces.csv")


def renew_tables(run: Run) -> str:
    """Write the tables again if they are stale. Returns what to tell the user, if anything."""
    if not _is_stale(run):
        return ""
    try:
        with FileLock(run.folder / ".lock", timeout=0):  # A sweep holds this while it writes.
            write_tables(load_run(run.folder))
    except Timeout:
        return "A sweep is still writing to this folder, and will renew runs.csv when it ends."
    except OSError as error:
        return f"runs.csv is out of date, and could not be renewed: {error.strerror}."
    return f"Renewed {', '.join(_TABLES)}, which were out of date."


def _is_stale(run: Run) -> bool:
    """Whether `runs.csv` lacks a solve, or has one that was since redone or judged otherwise.

    Only columns that every release wrote are compared, so an old folder's tables stay as they are.
    """
    words, numbers = ["status", "verdict"], ["time_s", "gap"]
    try:
        stored = pd.read_csv(
            run.folder / "runs.csv", usecols=words + numbers, dtype=dict.fromkeys(numbers, float)
        )
    except (OSError, ValueError):
        return True
    if len(stored) != len(run.rows) or not (run.folder / "summary.csv").exists():
        return True
    same_words = (stored[words].to_numpy() == run.rows[words].to_numpy()).all()
    same_numbers = np.allclose(stored[numbers], run.rows[numbers], atol=1e-15, equal_nan=True)
    return not (same_words and same_numbers)
