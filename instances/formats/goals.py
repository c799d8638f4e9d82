"""A goal given beside a file, by flags or keywords, in place of the file's own."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal, DecimalException

from instances.formats.column_flags import ColumnPair, column_pairs
from instances.formats.quantities import units
from instances.model import checks
from instances.model.assembly import Draft
from instances.model.decimals import EXACT, ONE, Number, as_decimal
from instances.model.errors import InputError, shown


@dataclass(frozen=True, kw_only=True)
class Goal:
    """The keywords of `load`, which documents each of them."""

    target: Number | str | None = None
    budget: Number | str | None = None
    limits: Mapping[str, Number | str] | None = None
    maximise: bool = False
    mixing: bool | None = None
    mission_time: Number | str | None = None
    rows: str | None = None
    sheet: str | None = None
    availability: bool = False
    structure: str | None = None
    columns: Iterable[str | Iterable[str]] | None = None
    running: str | Iterable[str] | None = None

    def __post_init__(self) -> None:
        if self.rows not in (None, "series", "alternatives"):
            raise InputError(f"rows is {shown(self.rows)}; write series or alternatives")

    def declared(self) -> list[ColumnPair]:
        """What the user has said of a parts list's columns."""
        return column_pairs(self.columns or ())

    def running_names(self) -> list[str]:
        """The resources that waiting spares do not use."""
        given = [self.running] if isinstance(self.running, str) else self.running or []
        # An iterator would serve only the first file.
        if not isinstance(given, Collection) or not all(isinstance(each, str) for each in given):
            raise InputError(f"running is {shown(given)}; give a list of names, as ['power']")
        return list(dict.fromkeys(given))

    def apply(self, draft: Draft) -> Draft:
        """Set the goal. Limits with no target ask for the most reliable design."""
        limits = dict(self.limits or {}) | ({} if self.budget is None else {"cost": self.budget})
        for name, limit in limits.items():
            draft.limits[name] = number(
                limit, "the budget" if name == "cost" else f"the limit on {name}", checks.amount
            )
        if self.maximise and draft.objective == "min-cost":
            draft.target = None
        if self.target is not None:
            draft.target = target(self.target)
        if self.maximise or (limits and draft.target is None):
            draft.objective = "max-reliability"
        if self.mixing is not None:
            draft.mixing = self.mixing
        if self.structure is not None:
            draft.structure = self.structure
        draft.running = (*draft.running, *self.running_names())
        if self.availability:
            draft.origin = replace(draft.origin, measure="availability")
        return draft

    def hours(self) -> Decimal | None:
        """The mission time in hours, from a number of hours or text such as `90d` or `5y`."""
        if self.mission_time is None:
            return None
        text = str(self.mission_time).strip()
        unit = re.sub(r".*[\W\d_]", "", text.lower())
        digits, hours = (text[: -len(unit)], units.hours(unit)) if unit else (text, ONE)
        if hours is None:
            raise InputError(
                f"mission time is {shown(text)}; write hours, days or years: 48h, 90d, 5y"
            )
        time = number(digits, "mission time", checks.amount)
        if not time:
            raise InputError("mission time is 0; give hours, above 0")
        return time * hours


def target(given: Number | str, what: str = "target") -> Decimal:
    """A reliability, from a number or from text such as `0.999` or `99.9%`."""
    if isinstance(given, str) and given.strip().endswith("%"):
        given = EXACT.scaleb(number(given.strip()[:-1], what, checks.amount), -2)
    return number(given, what, checks.target)


def number(given: Number | str, what: str, rule: checks.Rule) -> Decimal:
    """A decimal that passes `rule`. `what` names the value in an error."""
    try:
        return checks.checked(as_decimal(given), rule, what)
    except DecimalException:
        raise InputError(
            f"{what} is {shown(given)}; write a number, with a point for decimals"
        ) from None
