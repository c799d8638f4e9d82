"""Makes any Python file importable, under a module name that spells out its path.

A process pool sends its functions by their module's name. A process started by `spawn` or
`forkserver` knows nothing else, so the name alone must lead it to the file: it imports this module
as the name's parent, which then finds the rest.
"""

import importlib
import os
import sys
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType

__path__: list[str] = []  # Only a package can be a parent.
PREFIX = f"{__name__}.file_"
# numba's cache of a plugin's own functions stores their module's name, and imports it on loading.
# A cache written under rapbench 0.2 has this prefix, so each file is known by that name too.
_CACHED_PREFIX = "solvers.file_modules.file_"


def import_file(path: Path) -> ModuleType:
    """Import the file afresh, even if it has been imported before."""
    name = PREFIX + os.fsencode(path.absolute()).hex()
    sys.modules.pop(name, None)
    return importlib.import_module(name)


def search_last(folder: Path) -> None:
    """Append a folder to the path, where a user's `instances` or `solvers` cannot shadow ours."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


class _Finder:
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if not name.startswith(PREFIX):
            return None
        file = os.fsdecode(bytes.fromhex(name.removeprefix(PREFIX)))
        return spec_from_file_location(name, file, loader=_FromSource(name, file))


class _FromSource(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        """Run the source, never cached bytecode, which would hide an edit in the same second."""
        path = Path(self.path)
        module.__package__ = ""  # To itself, the file is a module of the top level.
        sys.modules[_CACHED_PREFIX + self.name.removeprefix(PREFIX)] = module
        search_last(path.parent)
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))


sys.meta_path.insert(0, _Finder())
