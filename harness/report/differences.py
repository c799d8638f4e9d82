"""The paired tests of a report, in tables and words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from harness.analysis import ranks, significance
from harness.formatting import text
from harness.formatting.tables import Table
from harness.judging.verdicts import BEST_FOUND
from harness.report.study import Study

_LEAST_P = 1e-4  # A smaller p-value is shown as "<0.0001".
_PAIRS_NAMED = 3  # A sentence counts the differing pairs if there are more than this to name.


def p_value(p: float) -> str:
    return f"<{_LEAST_P}" if p < _LEAST_P else f"{p:.3g}"


@dataclass(frozen=True)
class Differences:
    measure: str
    tests: pd.DataFrame
    best_found: bool = False
    """Whether some of the gaps are to the best design found."""

    def table(self) -> Table:
        rows = [
            [
                row.first,
                row.second,
                f"{row.better} is better" if row.better else row.finding,
                *(f"{count:,}" for count in (row.wins, row.ties, row.losses)),
                f"{row.effect:.2f}",
                *map(p_value, (row.p, row.p_holm)),
            ]
            for row in self.tests.itertuples()
        ]
        head = ["first", "second", "finding", "wins", "ties", "losses", "effect", "p", "Holm p"]
        note = f"Wilcoxon's signed-rank test over instances, of {self.measure}."
        if self.best_found:
            note += " Where no optimum is known, gaps are to the best design found."
        return Table(head, rows, labels=3, note=note)

    def sentence(self) -> str:
        pairs, counts = len(self.tests), self.tests["finding"].value_counts()
        parts = []
        if real := counts.get(significance.DIFFERENT):
            named = " and ".join(
                f"{row.better} beats {row.second if row.better == row.first else row.first}"
                for row in self.tests[self.tests["better"] != ""].itertuples()
            )
            found = named if real <= _PAIRS_NAMED else f"{real:,} of {pairs:,} pairs differ"
            parts.append(f"{found}, at the {significance.LEVEL:.0%} level")
        if unclear := counts.get(significance.NOT_SHOWN):
            parts.append(f"no difference is shown for {text.counted(unclear, 'pair')}")
        if few := counts.get(significance.TOO_FEW):
            parts.append(
                f"there is too little data for {text.counted(few, 'pair')}: a test needs "
                f"{significance.instances_needed(pairs)} instances on which the two differ, "
                "and more seeds are no substitute"
            )
        return f"In {self.measure}, {'; '.join(parts)}."


def differences(common: pd.DataFrame, study: Study | None) -> dict[str, Differences]:
    """Each family of tests that has a pair to compare, by the name of its files."""
    times = np.log(common["charged_s"].clip(lower=1e-9)).where(common["solved"])
    timed = common.assign(time=times)[~common["unsupported"].astype(bool)]
    families = {"tests-time": ("time", timed, "solved", "time")}
    if study and study.is_one_family:
        families["tests"] = ("mean gap", study.by_instance, "valid_share", "gap_mean")
    elif study:  # The sizes of gaps do not compare between families, but ranks do.
        ranked = study.by_instance.assign(rank=ranks.on_each_instance(study.by_instance))
        families["tests"] = (
            "rank on each instance that a pair shares",
            ranked,
            "valid_share",
            "rank",
        )
    if study and study.maximised_families == 1:
        measure = "mean gap in unreliability"
        if not study.is_one_family:
            measure += " (where reliability is maximised)"
        value = "unreliability_gap_mean"
        families["tests-unreliability"] = (measure, study.maximising, "valid_share", value)
    return {
        name: Differences(
            measure,
            significance.paired_tests(table, share, value),
            BEST_FOUND in set(table.get("gap_to", ())),
        )
        for name, (measure, table, share, value) in families.items()
        if table["solver"].nunique() > 1
    }
