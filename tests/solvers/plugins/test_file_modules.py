"""A plugin's file as a module."""

import importlib
import os

from solvers.plugins.file_modules import import_file


def test_a_file_is_found_under_the_name_that_an_older_numba_cache_holds(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("")
    module = import_file(path)
    # This is the name that 0.2.0 gave it, which numba imports to load a function cached then.
    cached_name = "solvers.file_modules.file_" + os.fsencode(path).hex()
    assert importlib.import_module(cached_name) is module
