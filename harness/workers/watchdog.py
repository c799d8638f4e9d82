"""Stands between the harness and a worker, and kills all below it when either of them ends.

A worker stuck in native code could not notice that the harness has gone. This process can.
"""

import ctypes
import os
import subprocess
import sys
import threading
from contextlib import suppress
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

import psutil

_PR_SET_CHILD_SUBREAPER = 36  # from linux/prctl.h


def _load_process_tree() -> ModuleType:
    """Load the file alone. Importing its package would cost every watchdog NumPy's start-up."""
    path = Path(__file__).parents[2] / "solvers" / "plugins" / "process_tree.py"
    spec = spec_from_file_location("process_tree", path)
    assert spec is not None
    assert spec.loader is not None
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def main(harness_pid: int, command: list[str]) -> None:
    """Run the worker's command, and exit with its code, or with 128 plus its fatal signal."""
    if sys.platform == "linux":  # Orphans then become our children, so that none can slip away.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    process_tree = _load_process_tree()
    harness = psutil.Process(harness_pid)
    worker = subprocess.Popen(command)
    for pipe in (0, 1):
        os.close(pipe)
    waiting = threading.Thread(target=worker.wait, daemon=True)
    waiting.start()
    with suppress(psutil.Error):
        while waiting.is_alive() and harness.is_running() and harness.status() != "zombie":
            waiting.join(0.1)
    process_tree.kill_descendants(os.getpid())
    waiting.join()
    if sys.platform != "win32":
        with suppress(ChildProcessError):
            while True:
                os.wait()
    code = worker.returncode
    os._exit(128 - code if code < 0 else code)
