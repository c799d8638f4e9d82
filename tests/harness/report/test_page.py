import os
import shutil

import pandas as pd
import pytest

import harness
import instances
from harness.formatting.tables import Table
from tests.support import DATA, bench_here, part, plugin, system

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
needs_browser = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("CI"), reason="needs Chromium"
)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


def opened(page_path):
    """The page's text, once it has loaded at two widths with no request, error or overflow."""
    from playwright.sync_api import sync_playwright

    events = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        for width in (390, 1200):
            page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
            page.on(
                "request",
                lambda request: request.url.startswith("data:") or events.append(request.url),
            )
            for kind in ("console", "pageerror", "dialog"):
                page.on(kind, lambda event: events.append(str(event)))
            page.goto(page_path.as_uri())
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        words = page.inner_text("body")
        browser.close()
    assert events == [page_path.as_uri()] * 2
    return words


@needs_browser
def test_the_paper_is_confirmed_and_its_report_opens_offline(tmp_path):
    done = bench_here("paper", "--out", tmp_path)
    rows = pd.read_csv(tmp_path / "runs.csv").query("solver == 'groebner'")
    assert done.returncode == 0
    assert list(rows["verdict"]) == ["confirmed"] * 180
    assert all(
        figure in done.stdout
        for figure in ("46,709", "294,747", "10,571 s", "quoted", "groebner-first", "bnb nodes")
    )
    assert max(map(len, done.stdout.split("Stored in")[0].splitlines())) <= 80
    hardest = rows.groupby(["family", "n", "k"])["nodes"].mean()
    for size, published in {
        ("table1", 20, 2): 7041,
        ("table2", 15, 4): 28023,
        ("table3", 8, 4): 46709,
    }.items():
        assert published / 10 < hardest[size] < published * 10

    assert bench_here("report", tmp_path).returncode == 0
    words = opened(tmp_path / "report.html")
    assert (
        words.index("No disagreement") < words.index("Summary") < words.index("Performance profile")
    )
    saved = {path.name for path in (tmp_path / "report").iterdir()}
    assert {
        f"{plot}.{kind}" for plot in ("profile", "time", "nodes", "gaps") for kind in ("svg", "pdf")
    } <= saved
    # A row for each of 18 sizes and 7 solvers, however many tabulars its columns are dealt into.
    lines = (tmp_path / "report" / "summary.tex").read_text().splitlines()
    assert (
        len({tuple(line.split(" & ")[:4]) for line in lines if line.startswith("table")}) == 18 * 7
    )


@needs_browser
def test_disagreements_show_their_designs_and_names_stay_text(tmp_path):
    name = "<img src=x onerror=alert(1)> {{7*7}}"
    instance = instances.from_dict(
        system([part(0.9, 1, 3), part(0.8, 1, 2)], target=0.99, name=name)
    )

    def solver(instance, options):
        return instance.upper

    solver.__name__ = "_$\\frac{<b>$"
    run = harness.run(instance, solvers=["dp", plugin("claims_optimal"), solver], out=tmp_path)
    words = opened(harness.write_report(run))
    assert all(
        each in words
        for each in ("FAILED", name, solver.__name__, "claims_optimal: 3 2", "dp: 2 0")
    )


@pytest.mark.parametrize(
    ("lines", "words"), [(0, "No solve has finished"), (3, "5 planned solves")]
)
def test_an_unfinished_run_has_a_report(tmp_path, lines, words):
    folder = shutil.copytree(DATA / "format-1" / "run", tmp_path / "run")
    journal = folder / "solves.jsonl"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:lines]))
    assert words in harness.write_report(folder).read_text()


def test_tables_escape_names():
    table = Table(["name", "x"], [["[a]_b|c&%\\input{d}\n<e>", "5 µs"]])
    assert r"{[}a{]}\_b\textbar{}c\&\%\textbackslash{}input\{d\}\textbackslash{}n" in table.latex()
    assert table.markdown().splitlines()[2] == r"| \[a\]\_b\|c\&%\\input{d}\\n\<e\> | 5 µs |"


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("groebner-bounded", "groebner-bounded"),
        ("a---b,,c", r"a-\/-\/-b,\/,c"),
        ("''a!`", r"\textquotesingle{}\textquotesingle{}a!\textasciigrave{}"),
        ('"a', r"\texttt{\char34}a"),
    ],
)
def test_latex_joins_no_marks_of_a_name_into_others(name, written):
    assert f"\n{written} \\\\\n" in Table(["name"], [[name]]).latex()
