"""How a kernel of `dp` ends. Kernels return these codes, and their callers act on them."""

DONE = 0
INFEASIBLE = 1  # It is proven that no design keeps the limits.
FULL = 2  # An array from the caller is too small. The caller may try again with a larger one.
OUT_OF_MEMORY = 3  # The states would pass the memory limit.
DECLINED = 4  # This method cannot decide the instance, so the next one must.
TIMEOUT = 5
