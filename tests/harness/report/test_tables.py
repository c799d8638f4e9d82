"""Tables in LaTeX and Markdown."""

import re

import pytest

from harness.formatting.tables import Table


def tabulars(table):
    """The body of each tabular, as lines of cells."""
    bodies = re.findall(r"\n\\midrule\n(.*?)\\bottomrule", table.latex(), re.DOTALL)
    return [[line[:-3].split(" & ") for line in body.splitlines()] for body in bodies]


def test_bold_cells():
    table = Table(["name", "x"], [["a", "1%"], ["b", "2%"]], bold=frozenset({(1, 1)}))
    assert table.markdown().splitlines()[2:] == ["| a | 1% |", "| b | **2%** |"]
    assert tabulars(table) == [[["a", r"1\%"], ["b", r"\textbf{2\%}"]]]


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("≥−", r"$\geq$$-$"),
        ("«", r"{\fontencoding{T1}\selectfont\guillemotleft}"),
        ("ą", r"{\fontencoding{T1}\selectfont\k{a}}"),
        ("e\u0301ï", r"\'{e}\"{\i}"),
        ("λΑ", r"$\lambda$A"),
        ("ό", r"$\acute{o}$"),
        ("中", r"\codepoint{4E2D}"),
    ],
)
def test_characters_beyond_ascii_become_commands(name, written):
    assert tabulars(Table(["name"], [[name]])) == [[[written]]]


def test_a_table_says_what_its_missing_characters_need():
    assert "XeLaTeX" in Table(["中"], []).latex()
    assert "XeLaTeX" not in Table(["ą"], []).latex()


def test_a_wide_table_is_divided_and_repeats_its_labels():
    numbers = [str(10**7 + each) for each in range(30)]
    rows = [row for (row,) in tabulars(Table(["name", *"x" * 30], [["p", *numbers]]))]
    assert {row[0] for row in rows} == {"p"}
    assert [cell for row in rows for cell in row[1:]] == numbers
    assert max(map(len, rows)) <= 1 + 9  # Eight digits of 4 pt and padding: 9 fit in 345 pt.


def test_each_part_of_a_wide_table_tells_its_rows_apart():
    rows = [["family", n, *["0.999999"] * 20] for n in ("10", "20")]
    for part in tabulars(Table(["x"] * 22, rows)):
        assert [row[:2] for row in part] == [["family", "10"], ["family", "20"]]


def test_a_long_table_is_divided_into_pages():
    table = Table(["n"], [[str(each)] for each in range(100)])
    assert [len(page) for page in tabulars(table)] == [39, 39, 22]  # 490 pt, less a head, by 12
    assert "no float" in table.latex()


def test_a_long_name_is_folded_and_kept_whole():
    (lines,) = tabulars(Table(["name", "x"], [["W" * 200, "1"]]))
    assert "".join(name for name, _ in lines) == "W" * 200
    assert max(len(name) for name, _ in lines) <= 20  # half a page, at 8 pt a W


def test_a_short_label_leaves_its_room_to_a_long_one():
    row = ["three-limits-n8-k4-s0-i0", "ga", *["0.999999"] * 12]
    assert tabulars(Table(["x"] * 14, [row], labels=2))[0][0][0] == row[0]


def test_a_note_is_a_paragraph_that_can_break_within_a_long_word():
    _, after = Table(["x"], [], note="See " + "w" * 99).latex().split(r"\end{tabular}")
    assert r"See w\allowbreak{}w" in after
