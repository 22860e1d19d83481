"""Handing any view of an array to a kernel, which is then compiled once for all of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from denoise_gui._base.kernels.lanes import NATIVE
from denoise_gui._base.kernels.tracing import Value, loop, spans
from denoise_gui._base.planes import Array

View = tuple[Array, int, int]


def flat(array: Array) -> View:
    """A view's first element as an array, and the distances along its first two axes.

    The view has three axes, and the elements along the last lie side by side. Distances are counted
    in elements. A kernel reaches all the others through a pointer to the first.
    """
    outer, inner, along = array.strides
    size = array.itemsize
    assert along == size or array.shape[2] <= 1
    first = array[0, 0, :1] if array.size else np.empty(1, array.dtype)
    return first, outer // size, inner // size


def in_rows(planes: Array) -> Array:
    """These planes as float32 that `flat` takes, copied only if they are not so already."""
    fits = planes.dtype == np.float32 and planes.strides[2] == planes.itemsize
    fits = fits and planes.flags.aligned and planes.flags.writeable
    return planes if fits else np.array(planes, np.float32, order="C")


def place_in(view: Any, outer: Any, inner: Any) -> Value:
    """In a traced function, the pointer to `array[outer, inner]`, for a `view` from `flat`."""
    first, outer_step, inner_step = view
    return first.moved(outer * outer_step + inner * inner_step)


def along_rows(shape: Any, *views: Any) -> Iterator[Any]:
    """In a traced function, go through planes of this `shape` a vector at a time.

    Yields a pointer to the row of each of `views`, then the vector's first column and its lanes.
    """
    for channel in loop(0, shape[0]):
        for y in loop(0, shape[1]):
            rows = [place_in(view, channel, y) for view in views]
            for x, width in spans(shape[2], NATIVE):
                yield *rows, x, width
