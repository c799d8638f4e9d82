"""Which models a run's MILP solvers built, in words. One name may stand for several methods."""

from collections.abc import Iterable

import pandas as pd

from harness.formatting import text

_DESCRIPTIONS = {
    "all": "the textbook model",
    "priced": "priced columns",
    "network": "the model of a network",
}


def joined(models: Iterable[str]) -> str:
    """The distinct models of some rows, for one cell of a summary."""
    return ", ".join(sorted(set(models) - {""}))


def accounts(rows: pd.DataFrame) -> list[str]:
    """For each solver that names its model: what it built, and how often its back end ran."""
    sentences = []
    for solver, own in rows[rows["model"] != ""].groupby("solver", sort=False):
        uses = [
            f"{_described(model)} in {text.counted(len(solves), 'solve')} "
            f"(its back end ran in {(solves['backend_calls'] > 0).sum():,})"
            for model, solves in own.groupby("model")
        ]
        sentences.append(f"{solver} used {', and '.join(uses)}.")
    return sentences


def cautions(rows: pd.DataFrame) -> list[str]:
    """For each solver whose figures come from more than one model."""
    models = rows[rows["model"] != ""].groupby("solver", sort=False)["model"].unique()
    return [
        f"The figures of {solver} mix different methods: "
        f"{' and '.join(map(_described, sorted(own)))}."
        for solver, own in models.items()
        if len(own) > 1
    ]


def changes(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    """For each solver that built another model for the same instance in two runs' rows."""
    pair = ["digest", "solver"]
    before, after = (rows.loc[rows["model"] != "", [*pair, "model"]] for rows in (old, new))
    both = before.merge(after, on=pair, suffixes=("_old", ""))
    changed = both[both["model_old"] != both["model"]].drop(columns="digest").drop_duplicates()
    return [
        f"{each.solver} used {_described(each.model_old)} in the old run, and "
        f"{_described(each.model)} in the new, so its times compare two methods"
        for each in changed.itertuples()
    ]


def _described(model: str) -> str:
    return _DESCRIPTIONS.get(model, f"the model '{model}'")
