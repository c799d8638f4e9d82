"""A comparison as a table, as JSON and as Markdown."""

import json
import math
from typing import Any

import pandas as pd

from harness.formatting import text
from harness.formatting.tables import Table

_MESSAGES_SHOWN = 50  # Of each kind. GitHub limits a comment to 65,536 characters.


def ratio_table(ratios: pd.DataFrame) -> Table:
    rows = [
        [
            row.solver,
            row.size,
            f"{row.pairs:,}",
            text.seconds(row.old_s),
            text.seconds(row.new_s),
            f"{row.ratio:.2f}",
            f"{row.low:.2f}-{row.high:.2f}",
        ]
        for row in ratios.itertuples()
    ]
    return Table(["solver", "size", "pairs", "old", "new", "ratio", "95% range"], rows, labels=2)


def json_text(findings: dict[str, Any], table: pd.DataFrame) -> str:
    ratios = [
        {
            name: None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in row.items()
        }
        for row in table.to_dict("records")
    ]
    return json.dumps(findings | {"ratios": ratios}, indent=2, allow_nan=False)


def markdown_text(
    ratios: pd.DataFrame, failures: list[str], warnings: list[str], checked: str
) -> str:
    blocks = [f"### bench compare: {'FAILED' if failures else 'passed'}\n"]
    for label, messages in (("**Failed:**", failures), ("Warning:", warnings)):
        # The label comes first, so that no name can start a heading or a list of its own.
        lines = [f"- {label} {text.for_markdown(each)}\n" for each in messages[:_MESSAGES_SHOWN]]
        if len(messages) > _MESSAGES_SHOWN:
            lines.append(f"- ... and {len(messages) - _MESSAGES_SHOWN:,} more\n")
        if lines:
            blocks.append("".join(lines))
    if not ratios.empty:
        blocks.append(ratio_table(ratios).markdown())
    blocks.append(f"{text.for_markdown(checked)}\n")
    return "\n".join(blocks)
