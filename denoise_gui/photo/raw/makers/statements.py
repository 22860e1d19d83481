"""The facts that are read from a maker's own tags."""

from dataclasses import dataclass

from denoise_gui._base.planes import Doubles, Tile


@dataclass(frozen=True, eq=False)
class Statements:
    """What a RAW file's own tags say. Whatever they leave open is None.

    Areas are in sites of the whole sensor, with its masked border, as the file stores it.
    """

    crop: Tile | None = None  # the whole picture
    framing: Tile | None = None  # the part of that in the aspect ratio that the camera was set to
    black: float | None = None  # in counts
    white: float | None = None  # in counts
    balance: Doubles | None = None  # (3,) white-balance gains, the least of them 1
    stops: float | None = None  # by which the camera underexposed, and brightened its own picture
