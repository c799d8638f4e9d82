"""A component's own totals for 1, 2, … units, as its user gives them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from instances.model import checks, size_limits
from instances.model.errors import InputError

Totals = tuple[Decimal, ...]


@dataclass(frozen=True)
class ByCount:
    """Totals for 1, 2, … units of one type. They need not rise with the count.

    Attributes:
        reliability: That of the whole subsystem, or None if a formula gives it.
        cost: The cost, or None if it is in proportion to the count.
        resources: The totals of each other resource that is not in proportion.
    """

    reliability: Totals | None = None
    cost: Totals | None = None
    resources: dict[str, Totals] = field(default_factory=dict)

    def __len__(self) -> int:
        """The most units that the table has figures for."""
        return max((len(totals) for _, totals in self.lists()), default=0)

    def uses(self, name: str) -> Totals | None:
        """The totals of "cost" or of another resource."""
        return self.cost if name == "cost" else self.resources.get(name)

    def lists(self) -> Iterator[tuple[str, Totals]]:
        """Each list that is given, with its place in the JSON format."""
        for key, totals in (("reliability", self.reliability), ("cost", self.cost)):
            if totals is not None:
                yield key, totals
        for name, totals in sorted(self.resources.items()):
            yield f"resources {name}", totals

    def check(self, place: str) -> None:
        """Raise an `InputError` unless the lists are valid and of one length."""
        lengths = {key: len(totals) for key, totals in self.lists()}
        if not lengths:
            raise InputError(f"{place}: by_count has no list; give reliability, cost or resources")
        if len(set(lengths.values())) > 1:
            told = ", ".join(f"{key} has {length:,}" for key, length in lengths.items())
            raise InputError(
                f"{place}: the lists of by_count differ in length ({told}); "
                "give each a total for 1, 2, … units, up to the same count"
            )
        checks.check_size(len(self), size_limits.COUNT, f"{place}: the totals in by_count")
        for key, totals in self.lists():
            rule = checks.probability if key == "reliability" else checks.amount
            for count, total in enumerate(totals, 1):
                if rule(total):
                    checks.checked(total, rule, f"{place}: by_count {key}, for a count of {count},")
