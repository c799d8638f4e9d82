"""Parses a structure, such as `a & (b | c) & 2 of (d, e, f)`, into gates.

The parser keeps its own stack of open brackets, since they may nest deeper than Python's stack.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NoReturn

from instances.model import size_limits
from instances.model.errors import InputError, shown
from instances.model.structure import Gate, Structure
from instances.model.structure_names import QUOTES, WORD, NoSuchSubsystem, SubsystemNames

_TOKEN = re.compile(
    rf"""(?P<needed>\d+)\s+(?i:of)\s*\(|"(?:[^"]|"")*+"|'(?:[^']|'')*+'|{WORD}|\S"""
)
_OPERAND = "a subsystem's name, a bracket, or a choice such as 2 of (a, b, c)"
_EXCERPT = 20  # characters shown on each side of a mistake


@dataclass
class _Bracket:
    """An open bracket, and what has been read in it."""

    start: int
    needed: str | None = None  # the k of `k of (`
    choices: list[int] = field(default_factory=list)  # joined by commas
    terms: list[int] = field(default_factory=list)  # by |
    factors: list[int] = field(default_factory=list)  # by &


def parse(text: str, n: int, names: Mapping[int, str]) -> Structure:
    """The structure of n subsystems, of which some have names."""
    if len(text) > size_limits.STRUCTURE_LENGTH:
        raise InputError(
            f"structure has {len(text):,} characters; keep it to "
            f"{size_limits.STRUCTURE_LENGTH:,}, with brackets around what its paths share"
        )
    if not text.strip():
        raise InputError("structure is empty; write one, such as a & (b | c), or leave it out")
    reader = _Reader(text, n, SubsystemNames(n, names))
    root = reader.read()
    gates = _merged([*reader.gates, Gate(1, (root,))] if root < n else reader.gates, n)
    mentioned = {i for gate in gates for i in gate.inputs if i < n}
    return Structure(text, gates, tuple(sorted(mentioned)))


class _Reader:
    def __init__(self, text: str, n: int, names: SubsystemNames) -> None:
        self.text, self.n, self.names = text, n, names
        self.gates: list[Gate] = []
        self.open = [_Bracket(0)]

    def read(self) -> int:
        """Fills `gates`, and gives the input that stands for the whole."""
        wants_operand = True
        for token in _TOKEN.finditer(self.text):
            wants_operand = self._operand(token) if wants_operand else self._operator(token)
        if wants_operand:
            self._refuse(len(self.text.rstrip()), f"it ends too soon; add {_OPERAND}")
        if len(self.open) > 1:
            self._refuse(self.open[-1].start, "this bracket is never closed; add )")
        return self._end_choice(self.open[0])

    def _operand(self, token: re.Match[str]) -> bool:
        """Takes a token where a name may stand. Gives whether one must still follow."""
        word, start = token[0], token.start()
        if word == "(" or token["needed"]:
            if len(self.open) > size_limits.STRUCTURE_NESTING:
                most = f"{size_limits.STRUCTURE_NESTING:,}"
                self._refuse(start, f"brackets are nested over {most} deep; keep within that")
            self.open.append(_Bracket(start, token["needed"]))
            return True
        if word in ("&", "|", ",", ")"):
            doubled = word in "&|" and self.text[start - 1 : start] == word
            cure = f"write one {word}" if doubled else f"put {_OPERAND} before it"
            self._refuse(start, f"{word!r} is out of place; {cure}")
        if word in QUOTES:
            self._refuse(start, f"this quote is never closed; add {word}")
        try:
            self.open[-1].factors.append(self.names.find(word))
        except NoSuchSubsystem as error:
            self._refuse(start, self._misspelt_choice(start) or str(error))
        return False

    def _operator(self, token: re.Match[str]) -> bool:
        """Takes the token after a name or a closed bracket. Gives whether a name must follow."""
        word, start, bracket = token[0], token.start(), self.open[-1]
        if word == "|":
            self._end_term(bracket)
        elif word == ",":
            if bracket.needed is None:
                self._refuse(start, "a comma belongs in a choice, as in 2 of (a, b, c); use & or |")
            self._end_choice(bracket)
        elif word == ")":
            if len(self.open) == 1:
                self._refuse(start, "this bracket was never opened; remove it, or add (")
            whole = self._close(self.open.pop())
            self.open[-1].factors.append(whole)
        elif word != "&":
            cure = "put & (all) or | (any) before it, or quote a name of several words"
            if word.lower() == "of":
                cure = "write a choice as 2 of (a, b, c)"
            elif sign := {"and": "&", "or": "|", "*": "&", "+": "|"}.get(word.lower()):
                cure = f"write {sign}"
            self._refuse(start, f"{shown(word)} is out of place; {cure}")
        return word != ")"

    def _misspelt_choice(self, start: int) -> str | None:
        if re.match(r"\S+?[\s-]*(out[\s-]*)?of\b[\s\d-]*\(", self.text[start : start + 40], re.I):
            return "write a choice with a whole number, as in 2 of (a, b, c)"
        return None

    def _end_term(self, bracket: _Bracket) -> None:
        bracket.terms.append(self._gate(len(bracket.factors), bracket.factors))
        bracket.factors = []

    def _end_choice(self, bracket: _Bracket) -> int:
        self._end_term(bracket)
        bracket.choices.append(self._gate(1, bracket.terms))
        bracket.terms = []
        return bracket.choices[-1]

    def _close(self, bracket: _Bracket) -> int:
        self._end_choice(bracket)
        needed, listed = float(bracket.needed or 1), len(bracket.choices)
        if not 1 <= needed <= listed:
            self._refuse(
                bracket.start,
                f"it asks for {needed:g} of {listed}; ask for 1 to {listed}, "
                "and put commas between the choices",
            )
        return self._gate(int(needed), bracket.choices)

    def _gate(self, needed: int, inputs: list[int]) -> int:
        if len(inputs) == 1:
            return inputs[0]
        self.gates.append(Gate(needed, tuple(inputs)))
        return self.n + len(self.gates) - 1

    def _refuse(self, at: int, fault: str) -> NoReturn:
        line, column = self.text.count("\n", 0, at) + 1, at - self.text.rfind("\n", 0, at)
        place = f"line {line}, character {column}" if line > 1 else f"character {column}"
        rest = self.text[at : at + _EXCERPT]
        before = self.text[max(0, at - _EXCERPT) : at]
        near = f"at {shown(rest)}" if rest.strip() else f"after {shown(before)}"
        raise InputError(f"structure, {place}, {near}: {fault}") from None


def _merged(tree: list[Gate], n: int) -> tuple[Gate, ...]:
    """The gates of a tree, with `a & (b & c)` as `a & b & c`, and equal gates as one."""

    def alike(outer: Gate, inner: Gate) -> bool:
        return outer.needed == inner.needed == 1 or (outer.needs_all and inner.needs_all)

    inlined = {i for gate in tree for i in gate.inputs if i >= n and alike(gate, tree[i - n])}
    numbers: dict[Gate, int] = {}
    renumbered: dict[int, int] = {}
    for own, gate in enumerate(tree, n):
        if own in inlined:
            continue
        inputs, waiting = [], list(reversed(gate.inputs))
        while waiting:
            i = waiting.pop()
            if i in inlined:
                waiting += reversed(tree[i - n].inputs)
            else:
                inputs.append(renumbered.get(i, i))
        if gate.needs_all or gate.needed == 1:
            inputs = list(dict.fromkeys(inputs))
        merged = Gate(len(inputs) if gate.needs_all else gate.needed, tuple(inputs))
        renumbered[own] = numbers.setdefault(merged, n + len(numbers))
    return tuple(numbers)
