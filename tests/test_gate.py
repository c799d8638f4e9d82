"""The timing gate's decisions, on made-up times."""

import subprocess
from itertools import count

import pytest

from tests.benchmarks import gate


def test_a_real_slowdown_fails_after_a_second_look():
    asked = []

    def measure(side, only):
        asked.append((side, tuple(only)))
        times = {"dp": 3.0 if side == "new" else 1.0, "milp": 1.0}
        return {work: times[work] for work in only or times}

    assert gate.judge(measure) == ["dp"]
    assert [side for side, _ in asked[:4]] == ["new", "base", "base", "new"]
    assert asked[-1][1] == ("dp",)


def test_a_noisy_spell_passes():
    calls = count()
    assert (
        gate.judge(lambda side, only: {"dp": 3.0 if next(calls) < 6 and side == "new" else 1.0})
        == []
    )


def test_a_base_that_is_not_in_the_history_is_replaced_and_told(tmp_path):
    (tmp_path / gate.RECORD).parent.mkdir(parents=True)
    (tmp_path / gate.RECORD).write_text("f" * 40)
    for words in ("init -q", "add .", "-c user.name=t -c user.email=t@example.org commit -qm t"):
        subprocess.run(["git", *words.split()], cwd=tmp_path, check=True)
    commit, how = gate.choose_base(tmp_path, None)
    assert commit == gate.git(tmp_path, "rev-parse", "HEAD")
    assert "not in the history" in how
    assert gate.choose_base(tmp_path, "HEAD") == (commit, "from BASE")


def test_work_that_the_base_cannot_do_is_named(capsys):
    assert (
        gate.judge(lambda side, only: {"dp": 1.0} | ({"bnb": 1.0} if side == "new" else {})) == []
    )
    assert "not compared" in capsys.readouterr().out.split("bnb")[1].splitlines()[0]
    with pytest.raises(SystemExit, match="nothing was compared"):
        gate.judge(lambda side, only: {"dp": 1.0} if side == "new" else {})
