import os

# Before NumPy is imported: its idle threads would spin on the core of the other test process.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
