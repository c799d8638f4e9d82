"""One name means one thing, so that a search for a class or a constant finds the right one."""

import ast
from collections import defaultdict

from tests.support import ROOT


def definitions(source):
    """Each class, type alias and public constant of a module, with the text that defines it."""
    for node in ast.parse(source).body:
        if isinstance(node, ast.ClassDef):
            yield node.name.lstrip("_"), ast.unparse(node)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            for name in (each for target in targets for each in ast.walk(target)):
                if isinstance(name, ast.Name) and name.id[0].isupper():
                    yield name.id, ast.unparse(node)


def clashes(sources):
    """The names that are defined in different ways, each with its files."""
    found = defaultdict(dict)
    for path, source in sources.items():
        for name, text in definitions(source):
            found[name][path] = text
    return {name: sorted(texts) for name, texts in found.items() if len(set(texts.values())) > 1}


def test_no_name_has_two_meanings():
    sources = {
        str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
        for package in ("instances", "solvers", "harness")
        for path in (ROOT / package).rglob("*.py")
    }
    assert clashes(sources) == {}


def test_a_clash_is_noticed():
    sources = {
        "a": "A, B = range(2)\nSAME = 1\nclass _C: x = 1",
        "b": "B = 4\nSAME = 1\nclass C: ...",
    }
    assert clashes(sources) == {"B": ["a", "b"], "C": ["a", "b"]}
