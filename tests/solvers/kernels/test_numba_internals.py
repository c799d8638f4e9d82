"""With any one of numba's undocumented names gone, kernels give the same answers, untimed."""

import importlib.util
import inspect
import sys
import time
from pkgutil import resolve_name

import numba
import pytest

import solvers.kernels
from solvers.kernels import clock, jitting, marks, numba_internals
from solvers.kernels.marks import Unready, inlined, kernel, ready_only

# numba cannot compile without these, or sets them on objects, so they are only hidden from us.
HIDDEN = [
    "numba.core.dispatcher:Dispatcher._cache",
    "numba.core.dispatcher:Dispatcher._compile_for_args",
    "numba.core.caching:FunctionCache._cache_file",
    "numba.core.caching:IndexDataCacheFile._index_path",
    "numba.core.runtime:rtsys.initialize",
]
USERS = {
    "pkgutil",
    "solvers.kernels.caching",
    "solvers.kernels.jitting",
    "solvers.kernels.numba_internals",
}


def hide(monkeypatch, owner, name):
    owner = owner if inspect.isclass(owner) else type(owner)
    method = getattr(owner, name, None)

    def get(self):
        if sys._getframe(1).f_globals["__name__"] in USERS:
            raise AttributeError(name)
        return vars(self)[name] if name in vars(self) else method.__get__(self)

    hidden = property(get, lambda self, value: vars(self).update({name: value}))
    monkeypatch.setattr(owner, name, hidden, raising=False)


def remove(monkeypatch, owner, name):
    for each in getattr(owner, "__mro__", [owner]):
        if name in vars(each):
            monkeypatch.delattr(each, name)


def import_jitting_anew(monkeypatch):
    """With a clock and helpers of its own, since numba never forgets a registered function."""
    monkeypatch.setattr(clock, "clock", lambda: time.perf_counter())
    monkeypatch.setattr(marks, "_new_helpers", [])
    spec = importlib.util.find_spec("solvers.kernels.jitting")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    monkeypatch.setitem(sys.modules, "solvers.kernels.jitting", module)
    monkeypatch.setattr(solvers.kernels, "jitting", module)


def test_the_installed_numba_has_them_all():
    assert jitting.FALLBACK == ""


@pytest.mark.parametrize("name", sorted({*numba_internals.INTERNAL_NAMES, *HIDDEN}))
def test_kernels_work_without(name, monkeypatch, caplog):
    numba.njit(lambda: 0)()  # numba's own lazy imports would follow a rename, but not a removal.
    module, _, path = name.partition(":")
    owner, _, attribute = path.rpartition(".")
    (hide if name in HIDDEN else remove)(monkeypatch, resolve_name(f"{module}:{owner}"), attribute)
    import_jitting_anew(monkeypatch)
    assert attribute in marks.fallback()
    assert "plain njit" in caplog.text
    read_clock, twice = clock.clock, inlined(lambda x: 2 * x)
    assert kernel(lambda x: twice(x) if read_clock() <= read_clock() else 0)(21) == 42


def test_plain_njit_never_compiles_in_a_timed_solve(monkeypatch):
    monkeypatch.setattr(jitting, "FALLBACK", "a test says so")
    inner = kernel(lambda x: 2 * x)
    outer = kernel(lambda x: inner(x) + 1)
    assert outer(3) == 7
    with pytest.raises(Unready) as refused, ready_only():
        outer(0.25)
    refused.value.prepare()
    with ready_only():
        assert outer(0.25) == 1.5
