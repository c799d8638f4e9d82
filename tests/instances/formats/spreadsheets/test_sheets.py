"""Files as rows of text cells."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
import xlwt

from instances import InputError
from instances.formats.decoding import decode
from instances.formats.spreadsheets.sheets import Faulty, Stored, sheets

CASES = Path(__file__).parents[3] / "data" / "cases" / "parts"
ACCOUNTING = '_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)'
MILLIONS = '[>=1000000]0.0,,"M";[>=1000]0.0,"k";0'
FORMATS = [  # value, format, text, what is shown
    (0.1 + 0.2, "General", "0.3", "0.3"),
    (1e-7, "General", "0.0000001", "0.0000001"),
    (11.42, '0.0 "years"', "11.42 years", "11.4 years"),
    (30, "0\\ \\k\\g", "30 kg", "30 kg"),
    (30, 'General" h"', "30 h", "30 h"),
    (1200, "[$CHF-807] #,##0.00", "1200 CHF", "CHF 1,200.00"),
    (5, '"EUR" 0', "5 EUR", "EUR 5"),
    (5, "0 [$€-407]", "5€", "5 €"),
    (5, "[$-409][Red]0", "5", "5"),
    (0.935, "0%", "93.5%", "94%"),
    (0.7, '0.0"%"', "0.7%", "0.7%"),
    (0.7, "0.0\\%", "0.7%", "0.7%"),
    (0.02, '0%" per year"', "2% per year", "2% per year"),
    (5, '0.0"E-6"', "5E-6", "5.0E-6"),
    (2e-6, '0.0E+00" /h"', "0.000002 /h", "2.0E-06 /h"),
    (5, '0" 000"', '5 "000"', "5 000"),
    (1234, '0.0,"k"', "1234", "1.2k"),
    (1234, '0.0," k€"', "1234 €", "1.2 k€"),
    (1500, '0.0," kg"', "1500 g", "1.5 kg"),
    (2500000, MILLIONS, "2500000", "2.5M"),
    (2500, MILLIONS, "2500", "2.5k"),
    (25, MILLIONS, "25", "25"),
    (600, '[<1000]0" g";0" kg"', "600 g", "600 g"),
    (12, ACCOUNTING, "12$", "$12.00"),
    (-12, ACCOUNTING, "-12$", "$(12.00)"),
    (0, ACCOUNTING, "0$", "$-"),
    (0, '0;-0;"on request"', "0 on request", "on request"),
    (3, '0" a;b"', "3 a;b", "3 a;b"),
    (5, "General h", "5 h", "5 h"),
    (1200, '"Fr. "#,##0.--', "1200 Fr.", "Fr. 1,200.--"),
    (500000, "##\\,##\\,##0", "500000", "5,00,000"),
    (1.1, "0.00", "1.1", "1.10"),
    (7, "000", "7", "007"),
    (102, "00-00", '102 "-"', "01-02"),
    (7, "@", "7", "7"),
    (100 / 24, "[h]:mm", "100 h", "100:00"),
    (4.5 / 24, "h:mm", "4.5 h", "4:30"),
]


def rows_of(data, wanted=None, warn=pytest.fail):
    return list(sheets(data, wanted, warn)[0].rows)


def xlsx(change):
    book = xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True})
    change(book.add_worksheet("Parts"), book)
    book.close()
    return file.getvalue()


def xls(change):
    book = xlwt.Workbook()
    change(book.add_sheet("Parts"), book)
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def ods(rows, styles=""):
    names = {"o": "office", "t": "table", "x": "text", "s": "style", "n": "datastyle"}
    spaces = " ".join(
        f'xmlns:{key}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for key, name in names.items()
    )
    content = (
        f"<o:document-content {spaces}><o:automatic-styles>{styles}</o:automatic-styles><o:body>"
        f'<o:spreadsheet><t:table t:name="Parts">{rows}</t:table></o:spreadsheet></o:body>'
        "</o:document-content>"
    )
    return zipped({"content.xml": content})


def row(*cells, attributes=""):
    return f"<t:table-row {attributes}>{''.join(cells)}</t:table-row>"


def cell(shown, attributes="", value=None):
    number = "" if value is None else f'o:value-type="float" o:value="{value}"'
    text = "" if shown is None else f"<x:p>{shown}</x:p>"
    return f"<t:table-cell {attributes} {number}>{text}</t:table-cell>"


def excel(kind, rows):
    """Each cell is a value, its number format, and whether it is struck out."""

    def change(sheet, book):
        for i, cells in enumerate(rows):
            for j, (value, code, struck) in enumerate(cells):
                if kind is xls:
                    style = xlwt.easyxf(f"font: struck_out {int(struck)}", code)
                else:
                    style = book.add_format({"num_format": code, "font_strikeout": struck})
                sheet.write(i, j, value, style)

    return kind(change)


@pytest.mark.parametrize("kind", [xlsx, xls])
def test_a_number_comes_with_all_that_its_format_shows(kind):
    rows = rows_of(excel(kind, [[(value, code, False)] for value, code, *_ in FORMATS]))
    cells = [each.cells[0] for each in rows]
    assert all(isinstance(each, Stored) for each in cells)
    assert [(each, each.displayed or each) for each in cells] == [each[2:] for each in FORMATS]


@pytest.mark.parametrize("kind", [xlsx, xls])
def test_dates_and_unknown_scales_are_no_numbers(kind):
    codes = ["d-mmm", "m/d/yy", "DD.MM.YYYY", "h:mm", '0.0," t"', '0," kr"']
    cells = rows_of(excel(kind, [[(46056, code, False) for code in codes]]))[0].cells
    assert ["a date" in each.cause for each in cells] == [True] * 4 + [False] * 2
    assert cells[0] == "2026-02-03"


def test_a_scale_with_no_word_for_it_is_told():
    told = []
    assert rows_of(excel(xlsx, [[(12000, "0,", False)]]), warn=told.append)[0].cells == ["12000"]
    assert "shows 12 for 12000" in told[0]


@pytest.mark.parametrize("kind", [xlsx, xls, ods])
def test_struck_rows_and_cells(kind):
    marks = [(True, True), (False, True), (False, False)]
    if kind is ods:
        data = ods(
            "".join(row(*(cell("a", 't:style-name="b"' * x) for x in each)) for each in marks),
            '<s:style s:name="a"><s:text-properties s:text-line-through-style="solid"/></s:style>'
            '<s:style s:name="b" s:parent-style-name="a"/>',
        )
    else:
        data = excel(kind, [[("a", "General", x) for x in each] for each in marks])
    rows = rows_of(data)
    assert [each.struck for each in rows] == [True, False, False]
    assert [[type(x) for x in each.cells] for each in rows] == [
        [str, str],
        [str, Faulty],
        [str, str],
    ]


def test_striking_beside_a_merged_cell_within_a_cell_and_by_a_rule():
    def change(sheet, book):
        struck = book.add_format({"font_strikeout": True})
        sheet.merge_range("A1:A2", "pump")
        sheet.write("B1", "old", struck)
        sheet.write_rich_string("B2", struck, "12", "13")
        sheet.write("C2", 1)
        sheet.conditional_format("C2", {"type": "no_blanks", "format": struck})

    told = []
    first, second = rows_of(xlsx(change), warn=told.append)
    assert first.struck
    assert not second.struck
    assert second.cells[0] == "pump"
    assert "struck out" in second.cells[1].cause
    assert "conditional formatting" in told[0]


def test_merged_cells_and_hidden_rows():
    def new(sheet, _):
        sheet.write_row(0, 0, ["a", "b"])
        sheet.merge_range("A2:B3", 4, None)
        sheet.write(2, 2, "x")
        sheet.set_row(2, options={"hidden": True})

    def old(sheet, _):
        sheet.write(0, 0, "a"), sheet.write(0, 1, "b"), sheet.write(2, 2, "x")
        sheet.write_merge(1, 2, 0, 1, 4)
        sheet.row(2).hidden = True

    covered = '<t:covered-table-cell t:number-columns-repeated="2"/>'
    open_document = ods(
        row(cell("a"), cell("b"))
        + row(cell(4, 't:number-rows-spanned="2" t:number-columns-spanned="2"', 4))
        + row(covered, cell("x"), attributes='t:visibility="filter"')
    )
    for data in xlsx(new), xls(old), open_document:
        rows = rows_of(data)
        assert [each.hidden for each in rows] == [False, False, True]
        assert rows[2].cells == ["4", "4", "x"]
        assert type(rows[2].cells[0]) is Stored
        assert "merged" in rows[2].cells[1].cause


def test_formulas_count_only_with_a_real_value():
    def change(sheet, _):
        for column, value in enumerate([0, "", "#DIV/0!", 6]):
            sheet.write_formula(0, column, "=2*3", None, value)
        sheet.write_array_formula("E1:F1", "{=A1:B1}")

    data = xlsx(change)
    cells = rows_of(data)[0].cells
    assert [type(each) for each in cells] == [Faulty, Faulty, Faulty, Stored, Faulty, Faulty]
    assert "never calculated" in cells[0].cause
    assert "formula error" in cells[2].cause
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        saved = {x: archive.read(x).replace(b'fullCalcOnLoad="1"', b"") for x in archive.namelist()}
    assert rows_of(zipped(saved))[0].cells[0] == "0"

    old = xls(lambda sheet, _: sheet.write(0, 0, xlwt.Formula("2*3")))
    assert "never calculated" in rows_of(old)[0].cells[0].cause

    formula = 't:formula="of:=A9"'
    given = [(None, None), (None, 0), ("#REF!", 0), ("0", 0)]
    cells = rows_of(ods(row(*(cell(shown, formula, value) for shown, value in given))))[0].cells
    assert [type(each) for each in cells] == [Faulty, Faulty, Faulty, Stored]


def test_the_formats_of_an_open_document():
    formats = {
        "years": '<n:number n:decimal-places="1"/><n:text> years</n:text>',
        "k": '<n:number n:decimal-places="1" n:display-factor="1000"/><n:text>k</n:text>',
        "quoted": "<n:number/><n:text>%</n:text>",
        "signed": '<n:text>-</n:text><n:number/><s:map s:condition="value()&gt;=0" '
        's:apply-style-name="Nyears"/>',
    }
    styles = "".join(
        f'<n:number-style s:name="N{key}">{parts}</n:number-style>'
        f'<s:style s:name="{key}" s:data-style-name="N{key}"/>'
        for key, parts in formats.items()
    )
    cells = [
        cell("11,4 years", value=11.42),
        cell("1,2k", 't:style-name="k"', 1234),
        cell("0,7%", 't:style-name="quoted"', 0.7),
        cell("2,0 years", 't:style-name="signed"', 2),
        cell("93%", 'o:value-type="percentage" o:value="0.93"'),
        cell("5", 'o:value-type="currency" o:currency="CHF" o:value="5.0"'),
        cell("3 kg", value=3),
        cell("36:30", 'o:value-type="time" o:time-value="PT36H30M00S"'),
        cell("2/3", 'o:value-type="date" o:date-value="2026-02-03"'),
        cell("a<x:s/>b</x:p><o:annotation><x:p>note</x:p></o:annotation><x:p>"),
    ]
    column = '<t:table-column t:default-cell-style-name="years"/>'
    told = []
    read = rows_of(ods(column + row(*cells), styles), warn=told.append)[0].cells
    assert len(told) == 1
    assert "comments on cells are not read" in told[0]
    assert read == [
        "11.42 years", "1234", "0.7%", "2 years", "93%", "5 CHF", "3 kg", "36.5 h",
        "2026-02-03", "a b",
    ]  # fmt: skip
    assert read[0].displayed == "11,4 years"
    assert isinstance(read[8], Faulty)


def test_repeats_are_free_when_empty_and_bounded_when_not():
    wide, long = 't:number-columns-repeated="16384"', 't:number-rows-repeated="1048000"'
    twice = row(cell("a", 't:number-columns-repeated="2"'), attributes='t:number-rows-repeated="2"')
    rows = rows_of(ods(row(cell(None, wide), attributes=long) + twice))
    assert [each[:2] for each in rows] == [(1048001, ["a", "a"]), (1048002, ["a", "a"])]
    with pytest.raises(InputError, match="spans over"):
        rows_of(ods(row(cell("a", wide), attributes=long)))


def test_choosing_a_sheet():
    book = openpyxl.Workbook()
    book.create_sheet("Rev B").append(["b"])
    book["Rev B"].sheet_state = "hidden"
    book.save(file := io.BytesIO())

    def change(_, book):
        sheet = book.add_sheet("Rev B")
        sheet.write(0, 0, "b")
        sheet.visibility = 1

    second = f'</t:table><t:table t:name="Rev B" t:style-name="h">{row(cell("b"))}'
    hidden = '<s:style s:name="h"><s:table-properties t:display="false"/></s:style>'
    for data in file.getvalue(), xls(change), ods(second, hidden):
        assert len(sheets(data, None, pytest.fail)) == 1
        assert rows_of(data, "rev b")[0].cells == ["b"]
        with pytest.raises(InputError, match="did you mean 'Rev B'"):
            rows_of(data, "RevB")
        with pytest.raises(InputError, match=r"choose from .*'Rev B'"):
            rows_of(data, "zzz")
    with pytest.raises(InputError, match="has no sheets"):
        rows_of(b"a,b", "Rev B")


def test_damaged_and_encrypted_workbooks():
    whole = [(CASES / name).read_bytes() for name in ("old.xls", "calc.ods", "units.xlsx")]
    for data in [*(each[: len(each) // 3] for each in whole), ods("<open>"), zipped({"a": "b"})]:
        with pytest.raises(InputError, match="damaged"):
            rows_of(data)
    password = whole[0].replace(b"\xe1\x00\x02\x00", b"\x2f\x00\x02\x00", 1)  # a FilePass record
    locked = zipped({"content.xml": "?", "META-INF/manifest.xml": "<encryption-data/>"})
    for data in password, locked:
        with pytest.raises(InputError, match="encrypted"):
            rows_of(data)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Kühler,groß;crème,étanche;bomba,año;Ø 5,blå;più,perché;µ,€;25 °C,‰;m³,±5 m²"),
        ("cp1252", "válvula,pressão;Kühler,pompe à eau;SØREN,ÅLESUND;Škoda,Citroën;Größe,Maß"),
        ("cp1252", "10³hrs,a;1°É,b"),
        ("cp1250", "čerpadlo,běžné těsnění;pompa,zawór główny łożysko"),
        ("cp1251", "насос,клапан"),
        ("mac_roman", "Kühler,groß;pompe,étanche à bille"),
        ("cp932", "ポンプ,標準"),
        ("gbk", "水泵,标准阀门"),
        ("utf-16-le", "pompe,étanche"),
    ],
)
def test_a_guessed_encoding_is_right_and_is_said(encoding, names):
    for pair in names.split(";"):
        for mark in ",|":
            text = f"subsystem,component,reliability,cost\n{pair},0.9,5\n".replace(",", mark)
            told = []
            assert decode(text.encode(encoding), told.append) == text
            assert len(told) == 1
            assert "guess" in told[0]
            assert decode(text.encode(), pytest.fail) == text


def test_rows_pasted_into_utf_8():
    assert decode("ポンプ\n".encode() + "étanche".encode("cp1252")) == "ポンプ\nétanche"
