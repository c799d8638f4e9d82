"""Workbooks as less usual programs write them."""

import io
import struct
import zipfile

import pytest
import xlwt
from xlrd.compdoc import CompDoc

from instances import InputError
from instances.formats.spreadsheets.sheets import Faulty
from instances.formats.spreadsheets.workbooks.xls_records import has_meaningful_rule
from tests.instances.formats.spreadsheets.test_sheets import CASES, rows_of, xls, zipped


def members(name):
    with zipfile.ZipFile(io.BytesIO((CASES / name).read_bytes())) as archive:
        return {each: archive.read(each) for each in archive.namelist()}


@pytest.mark.parametrize("name", ["units.xlsx", "calc.ods"])
@pytest.mark.parametrize("respell", [str.upper, lambda x: x.replace("/", "\\"), "/{}".format])
def test_the_spelling_of_inner_names_changes_nothing(name, respell):
    parts = members(name)
    assert rows_of(zipped({respell(x): parts[x] for x in parts})) == rows_of(zipped(parts))


def test_a_link_may_have_backslashes_and_capitals():
    parts, links = members("units.xlsx"), "xl/_rels/workbook.xml.rels"
    changed = parts[links].replace(b"worksheets/sheet", b"Worksheets\\Sheet")
    assert changed != parts[links]
    assert rows_of(zipped(parts | {links: changed})) == rows_of(zipped(parts))


def test_two_parts_that_could_be_meant_are_refused():
    parts = members("units.xlsx")
    parts["XL/workbook.xml"] = parts["xl/Workbook.xml"] = parts.pop("xl/workbook.xml")
    with pytest.raises(InputError, match="either could be meant"):
        rows_of(zipped(parts))


def test_a_rule_that_libreoffice_saved_in_an_xls_is_told():
    told = []
    rows_of((CASES / "struck-by-rule.xls").read_bytes(), warn=told.append)
    assert "conditional formatting" in told[0]


def font(style, kept):
    return struct.pack("<I70xI16xI26x", 1 << 26, style, kept)


@pytest.mark.parametrize(
    ("style", "matters"),
    [  # DXFN structures, as [MS-XLS] lays them out
        (font(0x80, 0), True),
        (font(0x80, 0x80), False),  # The rule leaves striking as it is.
        (font(0x02, 0), False),  # italic
        (struct.pack("<I4x", 1 << 25), True),  # a number format
        (struct.pack("<I6x", 1 << 29), False),  # a fill
    ],
)
def test_only_rules_that_strike_or_change_a_number_format_matter(style, matters):
    sized = struct.pack("<I", len(style)) + style
    rules = {0x1B1: bytes(6) + style, 0x87A: bytes(18) + sized, 0x87B: bytes(25) + b"\1" + sized}
    for kind, content in rules.items():
        stream = struct.pack("<4H", 0x809, 0, kind, len(content)) + content + b"\n\0\0\0"
        assert has_meaningful_rule(stream, 0) == matters


def with_results(*results):
    """An .xls from xlwt, which writes no record of a recalculation, with these results stored."""

    def change(sheet, _):
        for column in range(len(results)):
            sheet.write(0, column, xlwt.Formula("A9"))

    data = xls(change)
    assert b"\xc1\x01\x08\x00" not in CompDoc(data).get_named_stream("Workbook")
    for result in results:
        data = data.replace(b"\3\0\0\0\0\0\xff\xff", struct.pack("<d", result), 1)
    return data


def test_a_zero_beside_real_results_is_read_and_told():
    told = []
    assert rows_of(with_results(6, 0), warn=told.append)[0].cells == ["6", "0"]
    assert "not marked as calculated" in told[0]


def test_real_results_need_no_warning():
    assert rows_of(with_results(6, 2.5))[0].cells == ["6", "2.5"]


def test_nothing_but_zeros_is_never_calculated():
    assert [type(each) for each in rows_of(with_results(0, 0))[0].cells] == [Faulty, Faulty]
