"""What `bench solve` prints and saves."""

import json
import tempfile
from collections.abc import Callable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from harness.cli.printing.terminal import note, paragraph, say, say_how_read, show
from harness.designs import strategies
from harness.designs.bill import Bill
from harness.designs.solving.cross_check import Solved
from harness.designs.solving.outcome import InstanceOutcome
from harness.designs.writing import wording
from harness.formatting import downtime, layout, tables, text
from instances import Instance
from instances.evaluation.chosen import Reliabilities
from instances.model.decimals import EXACT, plain
from instances.model.schema import Allocation

LINES_SHOWN = 300
"""The most lines of a list that are printed. Files and JSON hold all of them."""
_RECORD_KEYS = (
    "solver",
    "status",
    "cost",
    "reliability",
    "unreliability",
    "bound",
    "nodes",
    "time_s",
)


def print_json(outcome: InstanceOutcome) -> None:
    """Print one JSON object, on a line of its own, for each solve."""
    instance, found = outcome.instance, outcome.shortfall
    origin, shortfall = instance.origin, None
    if found:
        shortfall = {
            "needed": solve_content(found.needed, instance),
            "lifted": found.lifted,
            "affordable": solve_content(found.affordable, instance) if found.affordable else None,
            "message": " ".join(wording.shortfall(outcome.instance, found)),
        }
    shared = {
        "measure": origin.measure,
        "reading": text.reading(layout.account(outcome.instance), origin.measure),
        "warnings": outcome.warnings,
        "shortfall": shortfall,
    }
    for solved in outcome.solves:
        print(
            as_json({"instance": outcome.instance.name} | solve_content(solved, instance) | shared),
            flush=True,
        )


def solve_content(solved: Solved, instance: Instance) -> dict[str, Any]:
    """The fields of one solve in the JSON output."""
    return {key: getattr(solved.record, key) for key in _RECORD_KEYS} | {
        **downtime.field(instance.origin.measure, solved.record.unreliability),
        "uncompiled": solved.uncompiled,
        "allocation": solved.allocation,
        **reliabilities_field(instance, solved.reliabilities),
        **strategies_field(instance, solved.allocation),
        "verdict": solved.finding.verdict,
        "message": solved.finding.reason or solved.record.message or None,
    }


def reliabilities_field(instance: Instance, values: Reliabilities | None) -> dict[str, Any]:
    """A design's reliabilities under a key for the JSON output, where the instance has ranges."""
    return {"reliabilities": values} if instance.ranges else {}


def strategies_field(instance: Instance, allocation: Allocation | None) -> dict[str, Any]:
    """Each subsystem's strategy under a key for the JSON output, where a bill would name them."""
    if not strategies.are_reported(instance):
        return {}
    return {"strategies": strategies.chosen(instance, allocation) if allocation else None}


def as_json(value: object) -> str:
    """Like `json.dumps`, but a `Decimal` is written as a number with all its digits."""
    if isinstance(value, dict):
        pairs = (f"{json.dumps(key)}: {as_json(each)}" for key, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list) and _may_hold_decimals(value):
        return f"[{', '.join(map(as_json, value))}]"
    return plain(value) if isinstance(value, Decimal) else json.dumps(value)


def _may_hold_decimals(values: list[Any]) -> bool:
    """Judged by the first entry. A long allocation is much quicker to write in one call."""
    first = values[0] if values else None
    if isinstance(first, list):
        return _may_hold_decimals(first)
    return isinstance(first, dict | Decimal)


def print_bill(outcome: InstanceOutcome) -> None:
    instance = outcome.instance
    say_how_read(instance)
    for solved in outcome.solves:
        paragraph(f"{instance.name}: {wording.status(instance, solved)}")
    if outcome.bill:
        say()
        print_lines(instance, outcome.bill)
        print_weakest(instance, outcome.bill)
    if outcome.shortfall:
        say()
        for sentence in wording.shortfall(instance, outcome.shortfall):
            paragraph(sentence)


def print_lines(
    instance: Instance,
    bill: Bill,
    count_heading: str = "buy",
    how_to_get_all: str = "--csv FILE saves",
) -> None:
    """Print a bill's table and totals. `how_to_get_all` names the flag for lines left out."""
    rows = [
        [
            line.subsystem if line.first else "",
            line.component,
            *([line.strategy] if line.strategy else []),
            f"{line.count:,}",
            *([_as_written(line.chosen_reliability)] if instance.ranges else []),
            *map(plain, line.uses.values()),
            text.reliability(line.subsystem_reliability) if line.first else "",
        ]
        for line in bill.lines[:LINES_SHOWN]
    ]
    measure = instance.origin.measure
    width = len(measure) + 1
    labels = ["subsystem", "component"]
    if strategies.are_reported(instance):
        labels.append("strategy")
    choices = [count_heading, f"chosen {measure}"] if instance.ranges else [count_heading]
    show(tables.Table([*labels, *choices, *bill.totals, measure], rows, labels=len(labels)))
    if len(bill.lines) > LINES_SHOWN:
        left_out = len(bill.lines) - LINES_SHOWN
        say(f"... and {left_out:,} more lines; {how_to_get_all} them all")
    say()
    for name, total in bill.totals.items():
        say(f"{name + ':':{width}} {plain(total)}{_beside_limit(instance, name, bill)}")
    target = instance.target
    if not target:
        against = ""
    elif bill.reliability == target:
        against = f" (exactly the target {plain(target)})"
    else:
        against = f" (target {plain(target)})"
    say(f"{measure}: {wording.reliability(instance, bill.reliability, target)}{against}")
    if measure == "availability":
        down = downtime.in_words(downtime.complement(bill.reliability))
        say(f"{'downtime:':{width}} {down} a year, on average")


def _as_written(chosen: Decimal | None) -> str:
    """Every digit of a chosen reliability, since a rounded one may break a constraint."""
    return "" if chosen is None else f"{chosen:f}"


def _beside_limit(instance: Instance, name: str, bill: Bill) -> str:
    if name not in instance.limits:
        return ""
    limit = instance.limits[name]
    if not instance.ranges or bill.has_stand_ins:
        return f" (limit {plain(limit)})"
    slack = EXACT.subtract(limit, bill.totals[name])
    return (
        f" (limit {plain(limit)}, {'excess' if slack < 0 else 'slack'} {plain(slack.copy_abs())})"
    )


def print_weakest(instance: Instance, bill: Bill) -> None:
    width = len(instance.origin.measure) + 1
    if instance.n > 1 and (weakest := bill.weakest()):
        shares = ", ".join(f"{name} ({share:.0%})" for name, share in weakest)
        by = "share of the risk"
        if bill.importance is not None:
            by = "importance: the share of the risk that goes if it never fails"
        paragraph(f"{'weakest:':{width}} {shares}, by {by}", indent=width + 1)


def report_faults(outcome: InstanceOutcome) -> None:
    """Tell on standard error which solves failed, and where each solver's own output is saved."""
    instance = outcome.instance
    for solved in outcome.solves:
        solver = solved.record.solver
        if solved.failed:
            note(f"{solver} on {instance.name}: {solved.finding.reason or solved.record.message}")
        if solved.output:
            with tempfile.NamedTemporaryFile(
                "wb", prefix="bench-", suffix=".log", delete=False
            ) as log:
                log.write(solved.output.encode())
            note(f"What {solver} printed is in {log.name}")


def save(
    outcomes: Sequence[InstanceOutcome],
    path: Path,
    write: Callable[[Sequence[InstanceOutcome], Path], None],
) -> None:
    if any(each.best for each in outcomes):
        write(outcomes, path)
        note(f"Saved in {path}")
    else:
        note(f"There is no design, so {path} is not written.")
