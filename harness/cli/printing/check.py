"""What `bench check` prints."""

import math
from dataclasses import asdict
from typing import Any

from harness.cli.printing.bill import (
    LINES_SHOWN,
    as_json,
    print_lines,
    print_weakest,
    reliabilities_field,
    solve_content,
    strategies_field,
)
from harness.cli.printing.terminal import paragraph, say, say_how_read, show
from harness.designs.bill import Bill
from harness.designs.checking.as_listed import HOW_COUNTED
from harness.designs.checking.check import Check
from harness.designs.checking.sentences import heading, sentences
from harness.designs.checking.standing import Standing
from harness.formatting import downtime, layout, tables, text
from instances.model.decimals import plain

_CHECK_KEYS = ("feasible", "cost", "reliability", "unreliability", "violations", "optimum")


def print_json(check: Check) -> None:
    instance = check.instance
    content = {"instance": instance.name} | {key: getattr(check, key) for key in _CHECK_KEYS}
    content |= {
        **downtime.field(instance.origin.measure, check.unreliability),
        "as_listed": check.as_listed,
        "gap": _finite(check.gap),
        "changes": [asdict(each) for each in check.changes],
        "resources": dict(check.resources),
        "allocation": check.allocation,
        **reliabilities_field(instance, check.reliabilities),
        **strategies_field(instance, check.allocation),
        "standings": [_standing_content(check, each) for each in check.standings],
        "measure": instance.origin.measure,
        "reading": text.reading(layout.account(instance), instance.origin.measure),
        "warnings": check.warnings,
    }
    if instance.ranges:
        content |= {"slack": check.slack, "within_rounding": check.within_rounding}
    print(as_json(content), flush=True)


def _finite(gap: float | None) -> float | None:
    """None for an infinite gap, which JSON cannot hold. It arises where the optimum costs 0."""
    return None if gap == math.inf else gap


def _standing_content(check: Check, standing: Standing) -> dict[str, Any]:
    solves = standing.outcome.solves if standing.outcome else []
    return {
        "question": standing.question,
        "verdict": standing.verdict,
        "optimum": standing.optimum,
        "gap": _finite(standing.gap),
        "allocation": standing.allocation,
        **reliabilities_field(check.instance, standing.reliabilities),
        "changes": [asdict(each) for each in standing.changes],
        "message": " ".join(sentences(standing, check.bill)),
        "solves": [solve_content(each, check.instance) for each in solves],
    }


def print_check(check: Check) -> None:
    instance, broken = check.instance, check.violations
    say_how_read(instance)
    if check.as_listed:
        paragraph(HOW_COUNTED)
        say()
    verdict = f"breaks {text.counted(len(broken), 'constraint')}" if broken else "is valid"
    if all(each.question != "goal" for each in check.standings):
        verdict += "; no goal is given"
    paragraph(f"{instance.name}: the design {verdict}")
    for line in broken[:LINES_SHOWN]:
        paragraph(f"- {line}", indent=2)
    _say_rest(len(broken))
    say()
    print_lines(instance, check.bill, "count", "--json gives")
    if check.feasible:
        print_weakest(instance, check.bill)
    for standing in check.standings:
        say()
        for line in (heading(instance, standing), *sentences(standing, check.bill)):
            paragraph(line)
        if standing.changes:
            say()
            rows = [
                [
                    change.subsystem,
                    change.component,
                    f"{change.has:,}",
                    f"{change.needs:,}",
                    f"{change.needs - change.has:+,}",
                ]
                for change in standing.changes[:LINES_SHOWN]
            ]
            show(tables.Table(["subsystem", "component", "has", "needs", "change"], rows, labels=2))
            _say_rest(len(standing.changes))
        if instance.ranges and standing.best and standing.verdict != "optimal":
            _print_chosen(check, standing.best)


def _print_chosen(check: Check, best: Bill) -> None:
    """The counts and reliabilities of the best design, for the parts that have a range."""
    rows = [
        [line.subsystem, line.component, f"{line.count:,}", plain(line.chosen_reliability)]
        for line in best.lines
        if line.chosen_reliability is not None
    ]
    if rows:
        say()
        head = ["subsystem", "component", "needs", f"at {check.instance.origin.measure}"]
        show(tables.Table(head, rows[:LINES_SHOWN], labels=2))
        _say_rest(len(rows))


def _say_rest(count: int) -> None:
    if count > LINES_SHOWN:
        say(f"... and {count - LINES_SHOWN:,} more; --json gives them all")
