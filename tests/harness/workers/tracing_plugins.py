"""Solvers that find some designs and then end badly."""

import os
import sys
import time

from solvers import Result


def search(instance, options):
    """Ends as the instance's name says."""
    if instance.name == "warm-up":  # The first call of the evaluator then comes in a timed solve.
        return Result("timeout")
    for count in (9, 1, 7, 8, 4):
        options.evaluate([[count]])
    while instance.name == "endless":
        options.evaluate([[5]])
    if instance.name == "crashes":
        os._exit(3)
    if instance.name == "hangs":
        time.sleep(600)
    raise ValueError


def bare(instance, options):
    return Result("feasible", instance.upper, message=f"numba is loaded: {'numba' in sys.modules}")
