"""Solvers that find some designs and then end badly. Their trial call evaluates nothing."""

import os
import time

from solvers import Result


def _search(instance, options, ending):
    if instance.name == "warm-up":
        return Result("timeout")
    for count in (9, 1, 7, 8, 4):
        options.evaluate([[count]])
    return ending()


def crashes(instance, options):
    return _search(instance, options, lambda: os._exit(3))


def raises(instance, options):
    return _search(instance, options, lambda: 1 / 0)


def hangs(instance, options):
    return _search(instance, options, lambda: time.sleep(600))


def endless(instance, options):
    while True:
        for count in (9, 1, 7, 8, 4):
            options.evaluate([[count] * (end - start) for start, end in instance.spans()])
