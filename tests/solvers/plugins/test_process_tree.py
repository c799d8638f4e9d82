"""Killing a process with all that it has started."""

import subprocess
import sys

from solvers.plugins.process_tree import kill_tree

# Each child leaves the process group, holds the output open, and is replaced when it dies.
RESPAWNS = """
import subprocess, sys
child = "import time; print(flush=True); time.sleep(60)"
while True:
    subprocess.run([sys.executable, "-c", child], start_new_session=True)
"""


def test_a_process_that_replaces_its_children_leaves_none():
    command = [sys.executable, "-c", RESPAWNS]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as process:
        process.stdout.readline()
        kill_tree(process)
        # The output ends only once every process that holds it has gone.
        assert process.communicate(timeout=30)[0] == b""
