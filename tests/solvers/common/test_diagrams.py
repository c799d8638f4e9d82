import itertools
import random

import pytest

from instances import from_dict
from solvers.common import diagrams
from solvers.common.diagrams import splitting
from solvers.common.stopping import Stopped


def system(n, structure):
    subsystems = [
        {"name": f"s{i}", "components": [{"reliability": 0.9, "cost": 1}]} for i in range(n)
    ]
    return from_dict({"target": 0.5, "subsystems": subsystems, "structure": structure})


def formula(rng, names, depth):
    """A structure, and the same as Python."""
    if depth == 0 or rng.random() < 0.15:
        i = rng.choice(names)
        return f"s{i}", f"up[{i}]"
    texts, codes = zip(
        *(formula(rng, names, depth - 1) for _ in range(rng.randint(2, 3))), strict=True
    )
    needed = rng.randint(1, len(texts))
    return f"{needed} of ({', '.join(texts)})", f"({' + '.join(codes)} >= {needed})"


def block_works(block, up):
    node = diagrams.ROOT
    for i, high, low in zip(*block, strict=True):
        node = (high if up[i] else low)[node]
    assert node in (diagrams.FAILS, diagrams.WORKS)
    return node == diagrams.WORKS


def test_a_layout_is_its_structure():
    rng, n = random.Random(1), 8
    for _ in range(150):
        text, code = formula(rng, range(n), 3)
        instance = system(n, text)
        layout = diagrams.of(instance)
        rest = [i for i in range(n) if f"s{i}" not in text]
        function = eval(f"lambda up: {code}")
        table = {
            up: bool(function(up)) and all(up[i] for i in rest)
            for up in itertools.product((0, 1), repeat=n)
        }
        for up, works in table.items():
            blocks = all(block_works(block, up) for block in layout.blocks)
            assert works == (blocks and all(up[i] for i in layout.series))
        inside = [i for block in layout.blocks for i in block.order]
        assert sorted([*layout.series, *layout.irrelevant, *inside]) == list(range(n))
        for i in range(n):
            without = {up: table[(*up[:i], 0, *up[i + 1 :])] for up in table}
            assert (i in layout.irrelevant) == (without == table)
            assert (i in layout.series) == (not any(without.values()))


def test_a_series_is_split_however_it_is_written():
    layout = diagrams.of(system(6, "s0 & s2 & s4 | s0 & s3 & s4 | s1 & s2 & s4 | s1 & s3 & s4"))
    assert layout.series == (4, 5)
    assert sorted(sorted(block.order) for block in layout.blocks) == [[0, 1], [2, 3]]


def test_a_poor_order_is_not_kept():
    firsts = " | ".join(f"s{i}" for i in range(30))
    pairs = " | ".join(f"s{i} & s{i + 30}" for i in range(30))
    (block,) = diagrams.of(system(60, f"({firsts}) & ({pairs})")).blocks
    assert max(map(len, block.high)) == 4


def test_too_large_a_diagram_stops_the_solver(monkeypatch):
    monkeypatch.setattr(splitting, "_STEPS", (10,))
    with pytest.raises(Stopped, match="too large"):
        diagrams.of(system(9, f"4 of ({', '.join(f's{i}' for i in range(9))})"))
