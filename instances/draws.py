"""Random numbers for the generated families, which are the same on every platform."""

import hashlib

import numpy as np

from instances.model.decimals import Ints


def uniform(key: str, low: int, high: int, shape: tuple[int, int]) -> Ints:
    """Whole numbers from low to high. SHAKE-256 is a fixed standard, as NumPy's streams are not."""
    words = np.frombuffer(hashlib.shake_256(key.encode()).digest(8 * shape[0] * shape[1]), "<u8")
    return (words % np.uint64(high - low + 1)).astype(np.int64).reshape(shape) + low
