"""A sub-band, as a transform hands it over."""

from collections.abc import Callable
from typing import NamedTuple

from denoise_gui._base.planes import Floats


class Band(NamedTuple):
    """The coefficients of one level and direction.

    They cover an area that is centred on the plane, in cells of `step` (down, along) pixels. A
    redundant transform has several coefficients a cell: `values` is
    (variants, phases, rows, columns). Phases are shifted copies of one filter; variants may differ
    in their noise gain.
    """

    level: int  # 0 is the finest
    name: str
    step: tuple[int, int]
    values: Floats


Modify = Callable[[Band], Floats]  # gives the values that are to replace those of a band
