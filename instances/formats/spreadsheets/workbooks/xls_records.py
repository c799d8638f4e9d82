"""What xlrd does not tell of an .xls file: which cells are formulas, and conditional formats.

Records and their fields are named and numbered as in Microsoft's specification, [MS-XLS].
"""

import struct
from collections.abc import Iterator

_FORMULA, _END, _BEGIN, _RECALC_ID = 0x0006, 0x000A, 0x0809, 0x01C1
_CF, _CF12, _CF_EX = 0x01B1, 0x087A, 0x087B  # a conditional format's rule, and two later forms
_HEADER_BYTES = 4  # A record starts with its kind and its length, two bytes each.

_RESULT = slice(6, 14)  # of a Formula record
_NO_NUMBER, _EMPTY_TEXT = b"\xff\xff", 3  # the end and the first byte of such a result

# A rule's format is a DXFN structure, which starts with flags for the blocks that it holds.
_HAS_NUMBER_FORMAT, _HAS_FONT = 1 << 25, 1 << 26
_FONT_STYLE, _FONT_STYLE_KEPT = 74, 94  # offsets in a DXFN of `ts` and `tsNinch`
_STRUCK_OUT = 0x80  # a bit of both
_DXFN_IN_CF = 6
_SIZE_IN_CF12, _SIZE_IN_CF_EX = 18, 26  # The DXFN follows its size, which may be 0.
_SIZE_BYTES = 4
_HAS_FORMAT_IN_CF_EX = 25


def marked_as_calculated(stream: bytes, book: int) -> bool:
    """Whether the workbook that starts at `book` has the optional record of a recalculation."""
    return any(kind == _RECALC_ID for kind, _ in _records(stream, book))


def formulas(stream: bytes, sheet: int) -> Iterator[tuple[tuple[int, int], bool]]:
    """Each formula's row and column, and whether its stored result could be a placeholder.

    Programs that cannot calculate store 0 or empty text for every formula.
    """
    for kind, content in _records(stream, sheet):
        if kind == _FORMULA:
            result = content[_RESULT]
            is_empty = result.endswith(_NO_NUMBER) and result[0] == _EMPTY_TEXT
            yield struct.unpack_from("<HH", content), is_empty or not any(result)


def has_meaningful_rule(stream: bytes, sheet: int) -> bool:
    """Whether a conditional format strikes a cell out or changes its number format."""
    for kind, content in _records(stream, sheet):
        if style := _format_of_rule(kind, content):
            (blocks,) = struct.unpack_from("<I", style)
            if blocks & _HAS_NUMBER_FORMAT:
                return True
            if blocks & _HAS_FONT and style[_FONT_STYLE] & ~style[_FONT_STYLE_KEPT] & _STRUCK_OUT:
                return True
    return False


def _format_of_rule(kind: int, content: bytes) -> bytes:
    """The record from its DXFN on. Empty if it is no rule, or a rule with no format."""
    if kind == _CF:
        return content[_DXFN_IN_CF:]
    if kind == _CF12:
        return _sized(content[_SIZE_IN_CF12:])
    if kind == _CF_EX and any(content[_HAS_FORMAT_IN_CF_EX:_SIZE_IN_CF_EX]):
        return _sized(content[_SIZE_IN_CF_EX:])
    return b""


def _sized(content: bytes) -> bytes:
    size = int.from_bytes(content[:_SIZE_BYTES], "little")
    return content[_SIZE_BYTES : _SIZE_BYTES + size]


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """Each record's kind and content, up to the end of the part that begins at `position`."""
    depth = 0
    while True:
        kind, length = struct.unpack_from("<HH", stream, position)
        if kind == _BEGIN:  # Parts nest, as a chart does in a sheet.
            depth += 1
        elif kind == _END:
            depth -= 1
        if not depth:
            return
        position += _HEADER_BYTES
        yield kind, stream[position : position + length]
        position += length
