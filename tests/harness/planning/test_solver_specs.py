import pytest

import harness
from harness.planning.solver_specs import resolve, source
from instances import InputError

TELLS = """
from solvers import Result
def solve(instance, options):
    told = f"{sorted(options.params.items())} {options.seed} {options.max_evaluations}"
    return Result("feasible", instance.upper, message=told)
"""
SMALL = {"n": 4, "k": 2, "count": 1, "referee": False}


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(TELLS)
    return f"{tmp_path}/mine.py:solve"


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("dp, again=dp", ["dp", "again"]),
        ("MINE[a=[1,2.50]]", ["mine.py:solve[a=1]", "mine.py:solve[a=2.50]"]),
        ('q=MINE[a=[x,"y,z"],b="1",c={"d":[1,2]}]', ["q[a=x]", 'q[a="y,z"]']),
        ("MINE[a=[[1,2]],b=u:v]", ["mine.py:solve[a=[1,2],b=u:v]"]),
        ("q=MINE[a=[[1,2]]]", ["q[a=[1,2]]"]),
    ],
)
def test_a_recorded_source_names_the_same_solver(mine, text, names):
    specs = resolve(text.replace("MINE", mine))
    assert [each.name for each in specs] == names
    assert resolve([source(each) for each in specs]) == specs


def test_files_of_one_name_keep_their_names_when_recorded(mine, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "mine.py").write_text(TELLS)
    specs = resolve([f"{mine}[a=1]", "old/mine.py:solve[a=1]"])
    assert [each.name for each in specs] == ["mine.py:solve[a=1]", "old/mine.py:solve[a=1]"]
    assert resolve([source(each) for each in specs]) == specs


@pytest.mark.parametrize("texts", [["a=dp", "a=milp"], ["dp=greedy"], ["dp[steps=1]"], ["dp,"]])
def test_bad_names_are_refused(texts):
    with pytest.raises(InputError):
        resolve(texts)


def test_settings_reach_the_solver_and_are_fixed_for_the_folder(mine, tmp_path):
    settings = SMALL | {"seed": 3, "solver_seed": 7, "max_evaluations": 50}
    settings |= {"params": {"a": 0, "b": 9}, "solvers": f"q={mine}[a=1]", "out": tmp_path / "a"}
    run = harness.run(**settings)
    assert run.rows[["instance", "solver", "message"]].to_numpy().tolist() == [
        ["table2-n4-k2-s3-i0", "q", "[('a', 1), ('b', 9)] 7 50"]
    ]
    for change, cause in [
        ({"solver_seed": None}, "--solver-seed 7, not 3"),
        ({"max_evaluations": 51}, "--max-evaluations"),
        ({"solvers": f"q={mine}[a=2]"}, "q's parameters"),
    ]:
        with pytest.raises(InputError, match=cause):
            harness.run(**settings | change)
    other = harness.run(**settings | {"solvers": f"q={mine}[a=2]", "out": tmp_path / "b"})
    with pytest.raises(InputError, match="different labels"):
        harness.compare(run, other)
