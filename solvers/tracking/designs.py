"""Reads the forms in which a solver may give designs, the usual ones quickly."""

import struct
from functools import partial, reduce
from operator import iconcat
from typing import Any

import numpy as np

from instances import InputError, Instance
from instances.evaluation.exact import flatten
from instances.model.decimals import Ints
from instances.model.errors import shown
from instances.model.size_limits import COUNT

_ROWS = list, tuple, np.ndarray


class DesignReader:
    """Turns an allocation, flat counts or a batch into an array of shape (designs, components)."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self._size = instance, len(instance.lower)
        self.single = np.zeros((1, self._size), np.int64)
        """A batch of one, which each single design overwrites."""
        self._counts, self._widths = self.single[0], np.diff(instance.offsets).tolist()
        self._pack = partial(struct.Struct(f"{self._size}q").pack_into, self.single.data, 0)

    def read(self, x: Any) -> Ints:
        """`single`, or a new array with a design a row. The kernel checks the range of `single`."""
        if type(x) is np.ndarray:
            if x.shape == self._counts.shape and x.dtype.kind == "i":
                self._counts[...] = x
                return self.single
            if x.shape[1:] == self._counts.shape and x.dtype.kind == "i":
                return self._whole(x)
        elif type(x) is list or type(x) is tuple:
            try:
                if len(x) == self._size and not hasattr(x[0], "__len__"):
                    self._pack(*x)
                    return self.single
                if [*map(len, x)] == self._widths and type(x[0]) in _ROWS:
                    self._pack(*reduce(iconcat, x, []))
                    return self.single
            except (struct.error, TypeError):
                pass
        return self._read_any(x)

    def _read_any(self, x: Any) -> Ints:
        """The slow path, which takes every form and explains a malformed one."""
        try:
            array = np.asarray(x)
        except ValueError:  # Its rows differ in length.
            array = np.empty((0, 0))
        nested = self.instance.n == 1 and isinstance(x, list | tuple) and len(x) == 1
        if array.shape[1:] == (self._size,) and not nested:
            return self._whole(array)
        if array.shape == (self._size,):
            self._counts[...] = self._whole(array)
        elif array.ndim == 2 and (not array.size or len(array) == self.instance.n):
            self._counts[...] = flatten(self.instance, x)
        else:
            found = f"has the shape {array.shape}" if array.ndim else f"is {shown(x)}"
            raise InputError(
                f"the design {found}; give a list for each of {self.instance.n} subsystems, "
                f"{self._size} flat counts, or a 2-D array with {self._size} counts a row"
            )
        return self.single

    def _whole(self, array: Any) -> Ints:
        """An int64 copy, or an `InputError` for a count that is fractional or out of range."""
        kind = array.dtype.kind
        if kind not in "biuf":
            raise InputError("the design holds something other than counts; give whole numbers")
        if kind == "f":
            with np.errstate(invalid="ignore"):
                counts: Ints = array.astype(np.int64, order="C")
            counts[counts != array] = -1
        else:
            counts = array.astype(np.int64, order="C")
        unsigned = counts.view(np.uint64)  # A negative count is then a vast one.
        if unsigned.max(initial=0) > COUNT:
            raise InputError(
                f"the design holds the count {array[unsigned > COUNT][0]}; "
                f"give whole numbers from 0 to {COUNT:,}"
            )
        return counts
