"""What the commands say of how a file was read, whatever its reader makes of it."""

import json
import warnings
from dataclasses import replace

import openpyxl
import pytest
from typer.testing import CliRunner

import harness
import instances
from harness.cli import app
from instances.model.schema import Origin
from tests.support import EXAMPLES, bench

ACCOUNT = "Read MTBF and MTTR in hours."


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs in this process, where any file reads as the example, in availabilities."""
    real = instances.load

    def load(path, **goal):
        warnings.warn(f"{path}: a doubt", instances.InputWarning, stacklevel=1)
        found = real(EXAMPLES / "parts.csv", **goal)
        return replace(found, name=path.stem, origin=Origin((ACCOUNT,), "availability"))

    def command(words):
        with pytest.warns(instances.InputWarning, match="a doubt"):
            done = CliRunner().invoke(app, words.split(), catch_exceptions=False)
        assert done.exit_code == 0
        return done.stdout

    monkeypatch.setattr(instances, "load", load)
    monkeypatch.chdir(tmp_path)
    return command


def test_a_bill_and_its_files_say_availability(command, tmp_path):
    said = command("solve a.csv b.csv --target 0.999 --csv out.csv --xlsx out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    cells = "|".join(str(cell) for sheet in book for row in sheet.values for cell in row)
    assert said.startswith(ACCOUNT)
    assert said.count("independent") == 2
    assert "availability: 0.9992568 (target 0.999)" in said
    for words in (ACCOUNT, "a.csv: a doubt", "b.csv: a doubt", "Total cost|5620", "proven optimal"):
        assert words in cells
    assert "reliab" not in (said + cells + (tmp_path / "out.csv").read_text()).lower()


def test_a_shortfall_in_words_and_in_json(command):
    said = command("solve a.csv --target 0.99999999999 --budget 5000")
    assert "buys availability 0.997682" in said
    assert "reliab" not in said
    found = json.loads(command("solve a.csv --target 0.999 --budget 5000 --json"))
    assert found["measure"] == "availability"
    assert found["reading"][0] == ACCOUNT
    assert found["status"] == "infeasible"
    assert found["warnings"] == ["a.csv: a doubt"]
    assert [found["shortfall"][key]["cost"] for key in ("needed", "affordable")] == [5620, 4975]


def test_a_frontier_says_availability(command, tmp_path):
    said = command("frontier a.csv --to 0.99 --csv out.csv --plot out.svg")
    saved = [(tmp_path / name).read_text() for name in ("out.csv", "out.svg")]
    assert said.startswith(ACCOUNT)
    assert all("unavailability" in each for each in saved)
    assert "reliab" not in said + "".join(saved)


def test_a_sweep_records_and_tells_how_its_files_were_read(command, tmp_path):
    command("run a.csv b.csv c.csv --target 0.99 --solver dp --out run")
    said = command("run d.csv a.csv --target 0.99 --solver dp --out run")
    assert said.startswith(f"a, b, c and 1 more: {ACCOUNT}")
    assert said.count(ACCOUNT) == 1
    readings = harness.load_run("run").manifest["readings"]
    assert [each["measure"] for each in readings] == ["availability"] * 4
    page = harness.write_report("run").read_text()
    assert all(words in page for words in (ACCOUNT, "b.csv: a doubt", "hold availability"))


def test_an_instance_of_reliabilities_is_not_passed_off_as_availabilities():
    with pytest.raises(instances.InputError, match="holds reliabilities"):
        harness.run(instances.generate(3), goal={"availability": True})


def test_each_reading_warns_and_no_file_of_a_folder_is_overwritten(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONWARNINGS", "ignore")
    content = b"subsystem,component,reliability,cost,max,colour\npump,a,0.9,1,3,red\n"
    (tmp_path / "a.csv").write_bytes(content)
    done = bench("solve", ".", ".", "--target", 0.9, "--csv", "a.csv", cwd=tmp_path)
    *warned, error = done.stderr.splitlines()
    assert warned
    assert warned == warned[: len(warned) // 2] * 2
    assert done.returncode == 2
    assert "a.csv is an input" in error
    assert (tmp_path / "a.csv").read_bytes() == content
