"""What `bench solve` prints and saves."""

import json
import tempfile
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from harness.cli.printing.terminal import note, paragraph, say, show
from harness.designs.bill import Bill, bill_of
from harness.designs.checked import Solved
from harness.formatting import tables, text
from instances import Instance
from instances.model.decimals import plain

_LINES_SHOWN = 300
_HEADLINES = {
    "optimal": "proven optimal",
    "feasible": "a valid design, not proven optimal",
    "timeout": "stopped at the time limit",
    "memory": "stopped at the memory limit",
}


def print_json(instance: Instance, solves: Sequence[Solved]) -> None:
    for solved in solves:
        record = solved.record
        keys = (
            "solver",
            "status",
            "cost",
            "reliability",
            "unreliability",
            "bound",
            "nodes",
            "time_s",
        )
        content = {"instance": instance.name} | {key: getattr(record, key) for key in keys}
        content |= {"allocation": solved.allocation, "verdict": solved.finding.verdict}
        content["message"] = solved.finding.reason or record.message or None
        pairs = (
            f'"{key}": {plain(value) if isinstance(value, Decimal) else json.dumps(value)}'
            for key, value in content.items()
        )
        print(f"{{{', '.join(pairs)}}}", flush=True)


def print_bill(instance: Instance, solves: Sequence[Solved]) -> None:
    for solved in solves:
        record, verdict = solved.record, solved.finding.verdict
        headline = (
            verdict
            if verdict in ("refuted", "invalid")
            else _HEADLINES.get(record.status, record.status)
        )
        details = [record.solver, *([text.seconds(record.time_s)] if record.time_s else [])]
        details += [verdict] * (verdict in ("confirmed", "suboptimal"))
        line = f"{instance.name}: {headline} ({', '.join(details)})"
        if record.status in ("infeasible", "unsupported") and not solved.failed:
            line += f": {record.message}"
        if record.status in ("timeout", "memory") and record.bound is not None:
            beats = (
                "costs less than" if instance.objective == "min-cost" else "is more reliable than"
            )
            line += f"; no design {beats} {plain(record.bound)}"
        paragraph(line)
    if best := _best(solves):
        say()
        _print_lines(instance, bill_of(instance, best.allocation or []))


def _best(solves: Sequence[Solved]) -> Solved | None:
    valid = [each for each in solves if each.record.valid]
    return min(
        valid,
        key=lambda each: (each.finding.gap or 0, each.failed, each.record.status != "optimal"),
        default=None,
    )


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
    show(
        tables.Table(["subsystem", "component", "buy", *bill.totals, "reliability"], rows, labels=2)
    )
    if len(bill.lines) > _LINES_SHOWN:
        say(f"... and {len(bill.lines) - _LINES_SHOWN:,} more lines; --csv FILE saves them all")
    say()
    for name, total in bill.totals.items():
        limit = f" (limit {plain(instance.limits[name])})" if name in instance.limits else ""
        say(f"{name + ':':12} {plain(total)}{limit}")
    target = instance.target
    against = (
        f" ({'exactly the ' * (bill.reliability == target)}target {plain(target)})"
        if target
        else ""
    )
    say(f"reliability: {text.reliability(bill.reliability, target)}{against}")
    if instance.n > 1 and (weakest := bill.weakest()):
        shares = ", ".join(f"{name} ({share:.0%})" for name, share in weakest)
        paragraph(f"weakest:     {shares}, by share of the risk", indent=13)


def report_faults(instance: Instance, solves: Sequence[Solved]) -> None:
    """On standard error: what failed the check, and where a solver's own printing went."""
    for solved in solves:
        solver = solved.record.solver
        if solved.failed:
            note(f"{solver} on {instance.name}: {solved.finding.reason or solved.record.message}")
        if solved.output:
            with tempfile.NamedTemporaryFile(
                "wb", prefix="bench-", suffix=".log", delete=False
            ) as log:
                log.write(solved.output.encode())
            note(f"What {solver} printed is in {log.name}")


def save_bills(results: Sequence[tuple[Instance, Sequence[Solved]]], path: Path) -> None:
    import pandas as pd

    rows = [
        {
            "instance": instance.name,
            "status": best.record.status if not best.failed else best.finding.verdict,
            "subsystem": line.subsystem,
            "component": line.component,
            "count": line.count,
            "unit_cost": line.unit_cost,
            "subsystem_reliability": line.subsystem_reliability,
        }
        | {name if name == "cost" else f"total_{name}": use for name, use in line.uses.items()}
        for instance, solves in results
        if (best := _best(solves))
        for line in bill_of(instance, best.allocation or []).lines
    ]
    if rows:
        tables.write_csv(pd.DataFrame(rows), path, for_people=True)
    note(f"Saved in {path}" if rows else f"There is no design, so {path} is not written.")
