"""Stands between the harness and a worker, and kills all below it when either of them ends.

A worker stuck in native code could not notice that the harness has gone. This process can.
"""

import ctypes
import os
import subprocess
import sys
import threading
from contextlib import suppress

import psutil

from harness.workers.process_tree import kill_descendants

_PR_SET_CHILD_SUBREAPER = 36


def main(harness_pid: int, command: list[str]) -> None:
    if sys.platform == "linux":  # Orphans then become our children, so that none can slip away.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    harness = psutil.Process(harness_pid)
    worker = subprocess.Popen(command)
    for pipe in (0, 1):
        os.close(pipe)
    waiting = threading.Thread(target=worker.wait, daemon=True)
    waiting.start()
    with suppress(psutil.Error):
        while waiting.is_alive() and harness.is_running() and harness.status() != "zombie":
            waiting.join(0.1)
    kill_descendants(os.getpid())
    waiting.join()
    if sys.platform != "win32":
        with suppress(ChildProcessError):
            while True:
                os.wait()
    code = worker.returncode
    os._exit(128 - code if code < 0 else code)
