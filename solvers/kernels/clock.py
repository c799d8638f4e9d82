"""The clock that kernels read. `jitting` gives it a compiled form."""

import time


def clock() -> float:
    """`time.perf_counter`, in Python and in kernels alike."""
    return time.perf_counter()
