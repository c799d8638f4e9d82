"""The manual's examples run, and give what it shows."""

import doctest
import re
import shlex
import shutil

import pytest

import harness
import instances
import solvers
from tests.support import DATA, EXAMPLES, ROOT, bench, bench_here

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
STUDY = ROOT / "docs" / "heuristics.md"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    shutil.copytree(DATA / "cases", tmp_path / "tests" / "data" / "cases")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


def test_the_python_page():
    page = ROOT / "docs" / "python.md"
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.failed == 0
    assert outcome.attempted > 10
    for name in (*instances.__all__, *solvers.__all__, *harness.__all__):
        assert f"`{name}" in page.read_text()


def test_the_example_by_hand():
    page = ROOT / "docs" / "concepts.md"
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_the_worked_example(tmp_path):
    def timeless(words):
        return re.sub(r"[\d.]+ [µm]?s\b", "", words)

    examples = blocks(ROOT / "docs" / "parts-lists.md", "console")
    assert len(examples) == 4
    for example in examples:
        command, shown = example.split("\n", 1)
        _, program, *words = shlex.split(command)
        printed = (tmp_path / words[0]).read_text() if program == "cat" else bench(*words).stdout
        assert timeless(printed) == timeless(shown)


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if p != STUDY and "\nbench " in "\n".join(["", *blocks(p, "sh")])],
    ids=lambda p: p.name,
)
def test_the_commands_run(page):
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "bench":
            done = bench_here(*words)
            assert done.returncode == 0, done.stderr


def test_a_heuristic_becomes_tables_and_plots(tmp_path):
    (code,) = blocks(STUDY, "python")
    assert code == (EXAMPLES / "annealing.py").read_text()
    assert code.count("\n") <= 20
    test_the_commands_run(STUDY)
    saved = {path.name for path in (tmp_path / "results/runs/study/report").iterdir()}
    promised = set(re.findall(r"`([\w-]+\.(?:tex|pdf))`", STUDY.read_text()))
    # The counts are those on the page. They show that the patterns found something to check.
    assert promised - saved == set()
    assert len(promised) == 13
    outcome = doctest.testfile(str(STUDY), module_relative=False, encoding="utf-8")
    assert outcome.failed == 0
    assert outcome.attempted == 5


def test_the_page_on_chosen_reliabilities_shows_its_example():
    (code,) = blocks(ROOT / "docs" / "continuous.md", "python")
    assert code == (EXAMPLES / "swarm.py").read_text()


def test_links_lead_somewhere():
    for page in [*PAGES, ROOT / "CHANGELOG.md", *(ROOT / "results").glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                words = [re.sub(r"[^\w -]", "", each.lower()) for each in headings]
                assert anchor in [each.replace(" ", "-") for each in words], (page.name, anchor)
