import pytest

from instances import InputError
from solvers.catalogue import naming


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("dp", {"dp": {}}),
        ("mine=dp", {"mine": {}}),
        ("m:f[a=1, b=x y]", {"m:f[a=1,b=x y]": {"a": 1, "b": "x y"}}),
        ('q=m:f[a="1,2]"]', {"q": {"a": "1,2]"}}),
        ("q=m:f[a=[1,x],b=2]", {"q[a=1]": {"a": 1, "b": 2}, "q[a=x]": {"a": "x", "b": 2}}),
        ("m:f[a=[[1,2]]]", {"m:f[a=[1,2]]": {"a": [1, 2]}}),
    ],
)
def test_labels_parameters_and_grids(text, expected):
    assert {each.adapter.name: each.params for each in naming.parse(text)} == expected


def test_a_grid_has_every_combination():
    assert len(naming.parse("m:f[a=[1,2],b=[1,2,3]]")) == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dp[steps=3]", "no parameter 'steps'; it takes none"),
        ("repyability[max_unit=3]", "did you mean 'max_units'"),
        ("dp[3]", "KEY=VALUE"),
        ("m:f[a=1", "KEY=VALUE"),
        ("m:f[a=[1,2]", "do not match"),
        ("m:f[a=1,a=2]", "each key once"),
        ("m:f[a=[]]", "amiss"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=message):
        naming.parse(text)
