"""Each instance's reference for gaps: its optimum, or else the best design found."""

from decimal import Decimal

import numpy as np
import pandas as pd

from harness.analysis.runs import Run
from harness.formatting import text
from harness.judging.verdicts import BEST_FOUND, OPTIMUM

MAX_RELIABILITY = "max-reliability"
PUBLISHED_OPTIMUM = "published optimum"
SOLVE = ["file", "solver", "repeat"]
VALUES = ["cost", "reliability", "unreliability"]


def references(run: Run, scores: pd.DataFrame) -> pd.DataFrame:
    """The cost, reliability and unreliability of each instance's reference, indexed by file.

    The reference is the best design that any solver returned or traced, or that the referee found.
    A published optimum replaces it if that is better. An instance with neither has no row.
    """
    entries = run._journal.entries
    refereed = [
        (each.file, each.cost, each.reliability, each.unreliability)
        for each in run._referee.records.values()
        if each.valid and each.file in entries
    ]
    columns = ["file", *VALUES]
    returned, traced = scores[scores["designed"]], run.traces.drop_duplicates(SOLVE, keep="last")
    rows = (row for each in (returned, traced) for row in each[columns].itertuples(index=False))
    designs = pd.DataFrame([*rows, *refereed], columns=columns).astype(dict.fromkeys(VALUES, float))
    designs["objective"] = [entries[file].objective for file in designs["file"]]
    best = best_first(designs).drop_duplicates("file").set_index("file")[VALUES]
    for file, entry in entries.items():
        published, maximising = entry.published_optimum, entry.objective == MAX_RELIABILITY
        if published is None:
            continue
        if file not in best.index or _falls_short(best.loc[file], published, maximising):
            value, rest = float(published), float(1 - published)
            best.loc[file] = [np.nan, value, rest] if maximising else [value, np.nan, np.nan]
    return best


def _falls_short(design: pd.Series, published: Decimal, maximising: bool) -> bool:
    """Whether the design is worse than `published` by over half a unit of its last digit."""
    half = Decimal("0.5").scaleb(int(published.as_tuple().exponent))
    if maximising:
        return text.from_floats(design["reliability"], design["unreliability"]) < published - half
    return Decimal(str(design["cost"])) > published + half


def best_first(designs: pd.DataFrame) -> pd.DataFrame:
    """Sort designs from best to worst. Unreliability keeps the digits that R loses near 1."""
    badness = designs["unreliability"].where(
        designs["objective"] == MAX_RELIABILITY, designs["cost"]
    )
    return designs.iloc[np.lexsort((-designs["reliability"], badness))]


def excess(designs: pd.DataFrame, reference_values: pd.DataFrame) -> pd.Series:
    """The relative excess over the reference: of cost or, when maximising, of unreliability."""
    maximising = designs["objective"] == MAX_RELIABILITY
    own = designs["unreliability"].where(maximising, designs["cost"])
    files = designs["file"]
    reference = files.map(reference_values["unreliability"]).where(
        maximising, files.map(reference_values["cost"])
    )
    return ((own - reference) / reference).mask(own <= reference, 0.0).astype(float)


def measured(scores: pd.DataFrame, reference_values: pd.DataFrame) -> pd.DataFrame:
    """The solves with their `excess` and `unreliability_gap`, which are 0 only where `gap` is."""
    over = excess(scores, reference_values).where(scores["designed"])
    over = over.mask(scores["gap"] == 0, 0.0).mask((over == 0) & (scores["gap"] > 0), scores["gap"])
    has_gap = (scores["objective"] == MAX_RELIABILITY) & scores["gap"].notna()
    return scores.assign(excess=over, unreliability_gap=over.where(has_gap))


def kinds(run: Run, scores: pd.DataFrame) -> pd.Series:
    """Whether each solve's reference is a proven optimum, a published one or the best found.

    A solve with no design has no gap, but still gets a kind.
    """
    proofs = set(scores.loc[scores["solved"] & (scores["status"] == "optimal"), "file"]) | {
        each.file
        for each in run._referee.records.values()
        if each.valid and each.status == "optimal"
    }
    published = {file for file, entry in run._journal.entries.items() if entry.published}
    files = scores["file"]
    # Where there is a design, the verdicts say whether a proof or a publication has stood.
    stands = files.isin(files[scores["gap_to"] == OPTIMUM]) | ~files.isin(files[scores["designed"]])
    cases = [stands & files.isin(proofs), stands & files.isin(published)]
    return pd.Series(np.select(cases, [OPTIMUM, PUBLISHED_OPTIMUM], BEST_FOUND), scores.index)
