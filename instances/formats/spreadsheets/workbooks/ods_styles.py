"""The styles of an .ods file, with their number formats put as Excel's codes."""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

OFFICE, TABLE, TEXT, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style", "datastyle")
)
_MOST_DIGITS = 30  # decimal places in a format; more than a float holds


class OdsStyle(NamedTuple):
    code: str = "General"
    struck: bool = False
    hidden: bool = False


class OdsStyles:
    """Looks up a style by name, with what it inherits from its parents."""

    def __init__(self) -> None:
        self.any_struck = False
        self._styles: dict[str, Element] = {}
        self._formats: dict[str, Element] = {}
        self._known: dict[str | None, OdsStyle] = {None: OdsStyle()}

    def add(self, styles: Element) -> None:
        for each in styles:
            named = self._formats if each.tag.startswith(_NUMBER) else self._styles
            for key in ("display-name", "name"):
                named[each.get(_STYLE + key, "")] = each
            self.any_struck |= bool(_strikes(each))

    def of(self, name: str | None) -> OdsStyle:
        if name not in self._known:
            self._known[name] = OdsStyle()  # ends the recursion if styles inherit in a circle
            if name and (element := self._styles.get(name)) is not None:
                parent = self.of(element.get(_STYLE + "parent-style-name"))
                own = self._formats.get(element.get(_STYLE + "data-style-name", "?"))
                struck = _strikes(element)
                self._known[name] = OdsStyle(
                    parent.code if own is None else self._code(own),
                    parent.struck if struck is None else struck,
                    any(each.get(TABLE + "display") == "false" for each in element),
                )
        return self._known[name]

    def _code(self, style: Element) -> str:
        sections = []
        for rule in style.iterfind(_STYLE + "map"):
            test = rule.attrib[_STYLE + "condition"].replace("value()", "").replace("!=", "<>")
            applied = self._formats[rule.attrib[_STYLE + "apply-style-name"]]
            sections.append(f"[{test.strip()}]{_section(applied)}")
        return ";".join([*sections, _section(style)])


def _strikes(style: Element) -> bool | None:
    """Whether a style strikes text out, or None where it leaves that to its parent."""
    for each in style.iterfind(_STYLE + "text-properties"):
        if line := each.get(_STYLE + "text-line-through-style"):
            return line != "none"
    return None


def _section(style: Element) -> str:
    """Excel's format code for a number style, leaving aside the style's conditions."""
    code = ""
    for part in style:
        kind = part.tag.removeprefix(_NUMBER)
        if kind in ("text", "currency-symbol"):
            scales = style.tag == _NUMBER + "percentage-style"
            code += "".join(x if x == "%" and scales else f"\\{x}" for x in part.text or "")
        elif kind == "number":
            code += _digits(part)
        elif kind in ("scientific-number", "fraction", "boolean"):
            code += "General"
        elif kind == "text-content":
            code += "@"
        elif kind in ("year", "month", "day"):
            code += "d"
        elif kind in ("hours", "minutes", "seconds"):
            code += "[h]"
    return code


def _digits(number: Element) -> str:
    thousands = round(math.log(float(number.get(_NUMBER + "display-factor", 1)), 1000))
    places = number.get(_NUMBER + "decimal-places")
    inside = "".join(f"\\{x}" for each in number for x in each.text or "")
    if places is None and not thousands and not inside:
        return "General"
    decimals = "0" * min(int(places or 0), _MOST_DIGITS)
    fraction = f".{decimals}" if decimals else ""
    return f"#{inside}0{fraction}{',' * thousands}"  # Each trailing comma divides by 1000.
