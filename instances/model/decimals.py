"""Exact decimal numbers, singly and in columns.

Sums and products of decimals are decimals, so `Decimal` without a precision limit is exact
rational arithmetic for this problem, and needs no greatest common divisors.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal
from functools import cache
from itertools import chain, islice
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Number = int | float | Decimal


def rounded_to(digits: int, rounding: str = ROUND_HALF_EVEN) -> Context:
    """Arithmetic to so many digits, which neither overflows nor underflows."""
    return Context(prec=digits, rounding=rounding, Emin=MIN_EMIN, Emax=MAX_EMAX)


EXACT = rounded_to(MAX_PREC)
ZERO, HALF, ONE = Decimal(0), Decimal("0.5"), Decimal(1)
CHANCE_DIGITS = rounded_to(15)


def rounded_chance(chance: Decimal) -> Decimal:
    """Round a chance to 15 digits of itself or of its complement, whichever is smaller."""
    if chance < HALF:
        return CHANCE_DIGITS.plus(chance)
    return EXACT.subtract(ONE, CHANCE_DIGITS.subtract(ONE, chance))


def as_decimal(number: Any) -> Decimal:
    """The decimal that a number stands for. A float means its shortest `repr`."""
    return number if isinstance(number, Decimal) else Decimal(str(number))


def plain(number: Decimal) -> str:
    """Every digit of a number, with no exponent and no trailing zeros."""
    return format(EXACT.normalize(number), "f") if number else "0"


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.setflags(write=False)
    return array


@dataclass(frozen=True, eq=False)
class Column:
    """A column of exact decimals, stored as floats to save time and memory.

    An entry's value is its float's shortest `repr`. The few entries that no float spells are also
    in `long`, by index, and `floats` then has the nearest float.
    """

    floats: Floats
    long: Mapping[int, Decimal] = field(default_factory=dict)

    @classmethod
    def of(cls, numbers: Iterable[Decimal]) -> Self:
        exact = list(numbers)
        floats = [math.nan if number.is_nan() else float(number) + 0.0 for number in exact]
        long = {
            index: number
            for index, (number, near) in enumerate(zip(exact, floats, strict=True))
            if number.is_finite() and Decimal(repr(near)) != number
        }
        return cls(np.array(floats, dtype=np.float64), long)

    def __getitem__(self, index: int) -> Decimal:
        return self.long.get(index) or Decimal(repr(self.floats.item(index)).removesuffix(".0"))

    def __len__(self) -> int:
        return len(self.floats)

    def extended(self, numbers: Iterable[Decimal]) -> "Column":
        """This column with more numbers at its end."""
        more = Column.of(numbers)
        if not len(more):
            return self
        moved = {len(self) + index: number for index, number in more.long.items()}
        return Column(np.append(self.floats, more.floats), {**self.long, **moved})

    def texts(self) -> list[str]:
        """Each number as JSON writes it."""
        texts = [repr(number).removesuffix(".0") for number in self.floats.tolist()]
        for index, number in self.long.items():
            texts[index] = plain(number)
        return texts

    def complements(self) -> Floats:
        """The float nearest to 1 − x for each x, which subtracting floats would not give."""
        if short := self._short_form():
            whole, places = short
            return (10**places - whole) / 10.0**places
        complement = cache(lambda number: float(EXACT.subtract(ONE, number)))
        return np.array([complement(self[index]) for index in range(len(self))])

    def whole_multiples(self) -> tuple[list[int] | Ints, Decimal]:
        """The numbers as whole multiples of their greatest common unit, and that unit."""
        if short := self._short_form():
            whole, places = short
            divisor = int(np.gcd.reduce(whole)) or 1
            return whole // divisor, EXACT.scaleb(divisor, -places)
        exact = [self[index] for index in range(len(self))]
        places = max(decimal_places(number) for number in exact)
        large = [int(EXACT.scaleb(number, places)) for number in exact]
        divisor = math.gcd(*large) or 1
        return [number // divisor for number in large], EXACT.scaleb(divisor, -places)

    def _short_form(self) -> tuple[Ints, int] | None:
        """Whole numbers and a count of decimal places, if 15 digits hold every number.

        No two decimals of 15 digits share a float, so one that rounds to x is x's `repr`.
        """
        if self.long:
            return None
        for places in (0, 2, 6, 9, 12, 15):
            whole = np.rint(self.floats * 10.0**places)
            if whole.max() <= 1e15 and (whole / 10.0**places == self.floats).all():
                return whole.astype(np.int64), places
        return None


def decimal_places(number: Decimal) -> int:
    return max(0, -int(EXACT.normalize(number).as_tuple().exponent))


@dataclass(frozen=True, eq=False)
class Amounts:
    """What each component uses of one resource, as exact whole multiples of `unit`.

    `units` is int64 where every design's total fits one, and holds Python ints otherwise. It is for
    one unit. Unless `is_linear`, a total is not `units` times the count: ask `of_count` or `total`.

    Attributes:
        tables: For a component with totals of its own, those for 1, 2, … units, in whole units.
        caps: For a component whose waiting spares use none, the number of units that run.
    """

    column: Column
    units: NDArray[Any]
    unit: Decimal
    tables: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    caps: Mapping[int, int] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        column: Column,
        most: Ints,
        totals: Mapping[int, Sequence[Decimal]],
        caps: Mapping[int, int],
    ) -> Self:
        """`most` is each component's largest count, and `totals` become the `tables`."""
        whole, unit = column.extended(chain.from_iterable(totals.values())).whole_multiples()
        whole, listed = whole[: len(column)], map(int, whole[len(column) :])
        tables = {j: tuple(islice(listed, len(own))) for j, own in totals.items()}
        largest = np.asarray(whole, dtype=np.float64) @ (most + 1.0) + sum(
            map(max, tables.values())
        )
        units = np.array(whole, dtype=np.int64 if largest < 2.0**61 else object)
        return cls(
            column, units, unit, tables, {j: cap for j, cap in caps.items() if j not in tables}
        )

    @property
    def is_linear(self) -> bool:
        """Whether every total is one unit's use times the count."""
        return not (self.tables or self.caps)

    @property
    def fits_int64(self) -> bool:
        return self.units.dtype.kind == "i"

    def total(self, counts: Ints) -> int:
        """A design's use, in units."""
        total = int(self.units @ (counts if self.fits_int64 else counts.astype(object)))
        for j in chain(self.tables, self.caps):
            if count := int(counts[j]):
                total += self.of_count(j, count) - count * int(self.units[j])
        return total

    def of_count(self, j: int, count: int) -> int:
        """What so many units of component j use. A count past its table gets the last total."""
        if count and j in self.tables:
            return self.tables[j][min(count, len(self.tables[j])) - 1]
        return int(self.units[j]) * min(count, self.caps.get(j, count))

    def least_of(self, j: int, counts: range) -> int:
        """The least that any of these counts of component j uses."""
        return min(
            self.of_count(j, count) for count in (counts if j in self.tables else counts[:1])
        )

    def value(self, units: int) -> Decimal:
        return EXACT.multiply(self.unit, units)

    def within(self, limit: Decimal) -> int:
        """The most units that a limit allows."""
        return int(EXACT.divide_int(limit, self.unit))
