"""Solvers that evaluate in other threads or processes, and that never end by themselves."""

import multiprocessing
import queue
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from multiprocessing.pool import ThreadPool


def designs(instance):
    return [instance.lower + more for more in (5, 4, 3)]


def forgiving(options, design):
    with suppress(Exception):
        options.evaluate(design)


def endlessly(options, design):
    while True:
        forgiving(options, design)


def thread_pool(instance, options):
    with ThreadPool(2) as pool:
        while True:
            pool.map(options.evaluate, designs(instance))


def forgiving_tasks(instance, options):
    with ThreadPool(2) as pool:
        while True:
            with suppress(Exception):
                pool.map(partial(forgiving, options), designs(instance))


def endless_task(instance, options):
    pool = ThreadPool(1)
    try:
        pool.map(partial(endlessly, options), designs(instance)[-1:])
    finally:
        pool.close()
        pool.join()


def unread_futures(instance, options):
    with ThreadPoolExecutor(2) as pool:
        while True:
            wait([pool.submit(options.evaluate, each) for each in designs(instance)])


def bare_threads(instance, options):
    scores = queue.Queue()
    while True:
        for design in designs(instance):
            threading.Thread(target=lambda x=design: scores.put(options.evaluate(x))).start()
            scores.get()


def processes(instance, options):
    context = multiprocessing.get_context(options.params["start"])
    task = partial(forgiving, options) if options.params["forgiving"] else options.evaluate
    with ProcessPoolExecutor(1, context) as pool:
        while True:
            list(pool.map(task, designs(instance)))


def inertia(instance, options):
    options.params.get("inertia")
    if instance.n == 2:
        options.params["rare"]
    return instance.upper
