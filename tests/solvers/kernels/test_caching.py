import ast
import errno
import importlib.util
import os
import shutil
import sys

import numba
import pytest

from solvers.kernels import cache_folder, caching
from tests.support import ROOT

SOURCE = """
from solvers.kernels.marks import kernel

@kernel
def double(x):
    return 2 * x
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Gives a tiny kernel anew, as a new process would find it."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    source = tmp_path / "package" / "tiny.py"
    source.parent.mkdir()
    source.write_text(SOURCE)

    def fresh(source=source):
        caching._sources_digest.cache_clear()
        spec = importlib.util.spec_from_file_location("tiny", source)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "tiny", module)
        spec.loader.exec_module(module)
        return module.double

    return fresh


def was_cached(double, x=21):
    answer = double(x)
    assert answer == 2 * x
    assert type(answer) is type(x)
    return bool(double.stats.cache_hits)


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_replaced(start, tmp_path, pattern):
    assert not was_cached(start())
    for damage in (lambda _: b"", lambda old: old[:-40], lambda old: old[::-1], flipped):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert not was_cached(start())
        assert was_cached(start())


@pytest.mark.parametrize(
    ("name", "value"),
    [("OPT", 0), ("BOUNDSCHECK", 1), ("LOOP_VECTORIZE", 0), ("DEBUGINFO_DEFAULT", 1), ("NEW", 1)],
)
def test_a_kernel_is_served_only_under_the_settings_that_made_it(start, monkeypatch, name, value):
    numba.config.reload_config()  # Or the first compilation would, as the cache folder is new.
    if name == "OPT":
        value = type(numba.config.OPT)(value)
    with monkeypatch.context() as patch:
        patch.setattr(numba.config, name, value, raising=False)
        assert not was_cached(start())
        assert was_cached(start())
    assert not was_cached(start())


def test_the_number_of_threads_does_not_split_the_cache(start, monkeypatch):
    assert not was_cached(start())
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 99)
    assert was_cached(start())


def test_a_solver_seems_compiled_only_under_the_same_settings(start, monkeypatch):
    cache_folder.note_compiled("dp")
    assert cache_folder.seems_compiled("dp")
    monkeypatch.setenv("NUMBA_OPT", "0")
    assert not cache_folder.seems_compiled("dp")


def test_a_change_elsewhere_in_the_package_compiles_again(start, tmp_path):
    assert not was_cached(start())
    (tmp_path / "package" / "parts.py").write_text("STEP = 2")
    assert not was_cached(start())


def test_a_copy_of_the_code_shares_its_kernels_until_a_constant_differs(
    start, tmp_path, monkeypatch
):
    assert not was_cached(start())
    copy = shutil.copytree(tmp_path / "package", tmp_path / "copy" / "package")
    for name in caching.SHARED_SOURCES:
        (copy.parent / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, copy.parent / name)
    monkeypatch.setattr(caching, "_ROOT", copy.parent)
    assert was_cached(start(copy / "tiny.py"))
    (copy.parent / "instances/model/size_limits.py").write_text("COUNT = 5")
    assert not was_cached(start(copy / "tiny.py"))


def test_kernels_read_nothing_of_ours_that_the_cache_does_not_watch():
    shared = "".join((ROOT / name).read_text() for name in caching.SHARED_SOURCES)
    marks, read = {"kernel", "helper", "leaf", "inlined"}, set()
    for path in (ROOT / "solvers").rglob("*.py"):
        package, body = (
            ".".join(path.relative_to(ROOT).parent.parts),
            ast.parse(path.read_text()).body,
        )
        foreign = {
            alias.asname or alias.name
            for node in body
            if isinstance(node, ast.ImportFrom)
            and node.module.startswith(("instances", "solvers"))
            and package not in (node.module, node.module.rpartition(".")[0])
            for alias in node.names
        }
        for node in body:
            if marks & set(map(ast.unparse, getattr(node, "decorator_list", []))):
                parts = (part for statement in node.body for part in ast.walk(statement))
                read |= foreign & {part.id for part in parts if isinstance(part, ast.Name)}
    assert "TINY" in read
    assigned = [node.targets[0] for node in ast.parse(shared).body if isinstance(node, ast.Assign)]
    watched = {name for target in assigned for name in ast.unparse(target).strip("()").split(", ")}
    assert [name for name in read - watched if f"def {name}(" not in shared] == []


def test_no_other_folder_stands_in_for_an_unwritable_one(start, tmp_path):
    (tmp_path / "cache").write_text("a file, so that not even root can make the folder")
    assert not was_cached(start())
    assert not was_cached(start())
    assert not list(tmp_path.rglob("*.nb?"))


def test_a_full_disk_is_not_fatal_and_mixes_up_no_kernels(start, tmp_path, monkeypatch):
    assert not was_cached(start())
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")

    def full_after_the_index(source, target, replace=os.replace):
        if str(target).endswith(".nbc"):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full_after_the_index)
        assert not was_cached(start(), 0.25)
    assert not was_cached(start(), 0.25)  # The index names the file of the kernel for integers.
    assert was_cached(start(), 0.25)
