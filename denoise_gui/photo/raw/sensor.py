"""What a sensor recorded, and what it takes to turn that into a picture."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from denoise_gui._planes import Floats, Tile, planes_of

Counts = NDArray[np.uint16]
SITES = (0, 0), (0, 1), (1, 0), (1, 1)


@dataclass(frozen=True)
class Camera:
    make: str = ""
    model: str = ""
    iso: int = 0  # 0 where the file does not say

    @property
    def name(self) -> str:
        """Make and model, without saying the make twice."""
        brand = self.make.split()[:1]
        named = brand and self.model.casefold().startswith(brand[0].casefold())
        return (self.model if named else f"{self.make} {self.model}").strip()

    def __str__(self) -> str:
        return (self.name or "Unknown camera") + (f", ISO {self.iso}" if self.iso else "")


@dataclass(frozen=True, eq=False)
class Recording:
    """Counts as a sensor gave them: a mosaic (H, W), or every colour at every pixel (H, W, 3)."""

    counts: Counts
    pattern: NDArray[Any]  # the mosaic's repeating tile of colour indices; else [[0]]
    colours: str  # each index's letter, such as "RGBG"; "Y" for monochrome
    black: Floats  # by colour index
    white: float

    @property
    def is_bayer(self) -> bool:
        return self.pattern.shape == (2, 2) and self.letters in ("RGGB", "BGGR", "GRBG", "GBRG")

    @property
    def plane_colours(self) -> list[int]:
        """The colour index of each of `planes`."""
        return [0, 1, 2] if self.counts.ndim == 3 else self.pattern.ravel().tolist()

    @property
    def letters(self) -> str:
        """The colour of each of `planes`, such as "RGGB"."""
        return "".join(self.colours[index] for index in self.plane_colours)

    def planes(self, area: Tile) -> Floats:
        """An area on the 0..1 scale, values below black kept, mirrored past the edge.

        A mosaic comes as one smaller plane for each site of its pattern, so the area's edges
        must be multiples of the pattern's size.
        """
        rows, columns = self.pattern.shape
        small = Tile(
            area.top // rows, area.left // columns, area.bottom // rows, area.right // columns
        )
        sites = np.ndindex(rows, columns)
        planes = np.concatenate(
            [planes_of(self.counts[y::rows, x::columns], small) for y, x in sites]
        )
        black = self.black[self.plane_colours, None, None]
        planes -= black
        planes /= self.white - black
        return planes

    def store(self, out: Counts, area: Tile, planes: Floats) -> None:
        """The inverse of `planes`, into an array like `counts`. The area starts inside it."""
        black = self.black[self.plane_colours, None, None]
        values = np.rint(planes * (self.white - black) + black).clip(0, 65535)
        target, (rows, columns) = out[area.slices], self.pattern.shape
        if out.ndim == 3:
            views = list(np.moveaxis(target, 2, 0))
        else:
            views = [target[y::rows, x::columns] for y, x in np.ndindex(rows, columns)]
        for view, plane in zip(views, values, strict=True):
            view[:] = plane[: view.shape[0], : view.shape[1]]


@dataclass(frozen=True, eq=False)
class Raw:
    """An upright RAW photo."""

    original: Recording  # as in the file
    working: Recording  # the same if Bayer, monochrome or linear; otherwise demosaiced by LibRaw
    balance: Floats  # (3,) white-balance gains, the least of them 1
    to_srgb: Floats  # (3, 3) from balanced camera colours to linear sRGB
    camera: Camera
    orientation: int = 1  # the EXIF orientation that has been applied
    noise_tag: tuple[tuple[float, float], ...] = ()  # DNG's NoiseProfile
    dng_tags: dict[int, Any] = field(default_factory=dict)  # for a DNG in the camera's colours
