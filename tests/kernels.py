"""Fills the kernel cache on two cores, so that no two test processes compile the same kernel."""

from concurrent.futures import ProcessPoolExecutor

import instances
from solvers.catalogue import loading
from solvers.catalogue.registry import BUILT_IN


def dp_on_series() -> None:
    loading.load(BUILT_IN["dp"])


def the_rest() -> None:
    """About as much work."""
    for name, adapter in BUILT_IN.items():
        if adapter.compiled and name != "dp":
            loading.load(adapter)
    loading.make_ready(BUILT_IN["dp"], instances.generate(5, family="ladder"))


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for task in [pool.submit(dp_on_series), pool.submit(the_rest)]:
            task.result()
