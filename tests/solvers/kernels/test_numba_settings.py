import re
from pathlib import Path

import numba
import pytest

from solvers.kernels import numba_settings


@pytest.mark.parametrize(
    "name", ["NUMBA_OPT", "NUMBA_DISABLE_JIT", "NUMBA_CPU_NAME", "NUMBA_NOT_YET", "VS_PROFILER"]
)
def test_a_setting_counts_even_if_unknown(name, monkeypatch):
    monkeypatch.setenv(name, "1")
    assert numba_settings.changed() == {name: "1"}


def test_defaults_and_harmless_settings_do_not_count(monkeypatch):
    harmless = {"NUMBA_NUM_THREADS": "1", "NUMBA_CACHE_DIR": "x", "NUMBA_DISABLE_CUDA": "1"}
    for name, value in (harmless | numba_settings.DEFAULT_SETTINGS).items():
        monkeypatch.setenv(name, value)
    assert numba_settings.changed() == {}


def test_our_defaults_are_numbas():
    source = Path(numba.config.__file__).read_text()
    read = re.findall(r'(\w+) = _readenv\(\s*"(\w+)"', source)
    attributes = {variable: attribute for attribute, variable in read}
    for variable in numba_settings.DEFAULT_SETTINGS.keys() & attributes.keys():
        theirs = getattr(numba.config, attributes[variable]) or 0  # None and False mean off.
        ours = numba_settings.DEFAULT_SETTINGS[variable]
        assert theirs == (int(ours) if ours.isdecimal() else ours), variable
    assert "NUMBA_OPT" in attributes


def test_numbas_file_counts_and_variables_override_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path(".numba_config.yaml").write_text("boundscheck: 1\ndisable_jit: false\nopt: '1'\n")
    monkeypatch.setenv("NUMBA_OPT", "3")
    assert numba_settings.changed() == {"NUMBA_BOUNDSCHECK": "1"}
