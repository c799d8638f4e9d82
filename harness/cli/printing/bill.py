"""What `bench solve` prints and saves."""

import json
import tempfile
from collections.abc import Callable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from harness.cli.printing.terminal import note, paragraph, say, say_how_read, show
from harness.designs import wording
from harness.designs.bill import Bill
from harness.designs.checked import Solved
from harness.designs.outcome import Outcome
from harness.formatting import tables, text
from instances import Instance
from instances.model.decimals import plain

_LINES_SHOWN = 300
_KEYS = ("solver", "status", "cost", "reliability", "unreliability", "bound", "nodes", "time_s")


def print_json(outcome: Outcome) -> None:
    origin, found = outcome.instance.origin, outcome.shortfall
    shared = {
        "measure": origin.measure,
        "reading": text.reading(origin.account, origin.measure),
        "warnings": outcome.warnings,
        "shortfall": found
        and {
            "needed": _content(found.needed),
            "lifted": found.lifted,
            "affordable": found.affordable and _content(found.affordable),
            "message": " ".join(wording.shortfall(outcome.instance, found)),
        },
    }
    for solved in outcome.solves:
        print(_json({"instance": outcome.instance.name} | _content(solved) | shared), flush=True)


def _content(solved: Solved) -> dict[str, Any]:
    return {key: getattr(solved.record, key) for key in _KEYS} | {
        "uncompiled": solved.uncompiled,
        "allocation": solved.allocation,
        "verdict": solved.finding.verdict,
        "message": solved.finding.reason or solved.record.message or None,
    }


def _json(value: object) -> str:
    """With every digit of a decimal."""
    if isinstance(value, dict):
        pairs = (f'"{key}": {_json(each)}' for key, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    return plain(value) if isinstance(value, Decimal) else json.dumps(value)


def print_bill(outcome: Outcome) -> None:
    instance = outcome.instance
    say_how_read(instance)
    for solved in outcome.solves:
        paragraph(f"{instance.name}: {wording.status(instance, solved)}")
    if outcome.bill:
        say()
        _print_lines(instance, outcome.bill)
    if outcome.shortfall:
        say()
        for sentence in wording.shortfall(instance, outcome.shortfall):
            paragraph(sentence)


def _print_lines(instance: Instance, bill: Bill) -> None:
    rows = [
        [
            line.subsystem if line.first else "",
            line.component,
            f"{line.count:,}",
            *map(plain, line.uses.values()),
            text.reliability(line.subsystem_reliability) if line.first else "",
        ]
        for line in bill.lines[:_LINES_SHOWN]
    ]
    measure = instance.origin.measure
    width = len(measure) + 1
    show(tables.Table(["subsystem", "component", "buy", *bill.totals, measure], rows, labels=2))
    if len(bill.lines) > _LINES_SHOWN:
        say(f"... and {len(bill.lines) - _LINES_SHOWN:,} more lines; --csv FILE saves them all")
    say()
    for name, total in bill.totals.items():
        limit = f" (limit {plain(instance.limits[name])})" if name in instance.limits else ""
        say(f"{name + ':':{width}} {plain(total)}{limit}")
    target = instance.target
    against = (
        f" ({'exactly the ' * (bill.reliability == target)}target {plain(target)})"
        if target
        else ""
    )
    say(f"{measure}: {text.reliability(bill.reliability, target)}{against}")
    if instance.n > 1 and (weakest := bill.weakest()):
        shares = ", ".join(f"{name} ({share:.0%})" for name, share in weakest)
        paragraph(f"{'weakest:':{width}} {shares}, by share of the risk", indent=width + 1)


def report_faults(outcome: Outcome) -> None:
    """On standard error: what failed the check, and where a solver's own printing went."""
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
    outcomes: Sequence[Outcome], path: Path, write: Callable[[Sequence[Outcome], Path], None]
) -> None:
    if any(each.best for each in outcomes):
        write(outcomes, path)
        note(f"Saved in {path}")
    else:
        note(f"There is no design, so {path} is not written.")
