"""A photo in memory."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from numpy.typing import NDArray

from denoise_gui._planes import Floats
from denoise_gui.photo.raw.sensor import Counts, Raw
from denoise_gui.photo.samples import checked_pixels

# Above real panoramas. A header that claims more is refused before anything is allocated.
MOST_PIXELS = 500_000_000


class PhotoError(OSError, ValueError):
    """A photo could not be read or written. The message names the file and the cause."""


class Unsupported(Exception):
    """Raised by a format with a cause fit for users; the file's name is added later."""


class IsRaw(Exception):
    """What looked like a TIFF is a camera RAW file."""


def check_size(width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        limit = MOST_PIXELS // 1_000_000
        raise Unsupported(f"at {width} × {height} it is over the limit of {limit} megapixels")
    if width * height == 0:
        raise Unsupported("it has no pixels")


@dataclass(frozen=True)
class Scale:
    """A DICOM image's own units, such as Hounsfield's: what 0 and 1 are, and what to show."""

    black: float
    white: float
    level: float
    window: float

    def show(self, pixels: Floats) -> Floats:
        middle = (self.level - self.black) / (self.white - self.black)
        return (pixels - middle) * (abs(self.white - self.black) / self.window) + 0.5


@dataclass(frozen=True)
class Metadata:
    """What a file holds beside its pixels, as the bytes it was found in."""

    icc: bytes = b""
    exif: bytes = b""  # a TIFF structure, without JPEG's "Exif" prefix
    xmp: bytes = b""
    iptc: bytes = b""
    dpi: tuple[float, float] | None = None
    comment: bytes = b""  # JPEG's
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()  # text, and colour not given as ICC
    scale: Scale | None = None


@dataclass(frozen=True, eq=False)
class Photo:
    """Upright pixels and all else that came with them. Get one from `read`, or `Photo(pixels)`.

    Public: `pixels` (float32, white at 1, (H, W) or (H, W, 3)), `alpha` ((H, W) or None; the
    pixels are not multiplied by it), `depth` (8, 16, or 32 for float) and `with_pixels`.
    """

    pixels: Floats
    alpha: Floats | None = field(default=None, kw_only=True)
    depth: int = field(default=16, kw_only=True)
    metadata: Metadata = field(default=Metadata(), kw_only=True, repr=False)
    source: Path | None = field(default=None, kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)  # what reading had to change
    signed: bool = field(default=False, kw_only=True, repr=False)  # 0 is to look mid-grey
    raw: Raw | None = field(default=None, kw_only=True, repr=False)
    # Sensor values that give these pixels when developed `exposure` stops brighter, if known.
    counts: Counts | None = field(default=None, kw_only=True, repr=False)
    exposure: float = field(default=0, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "pixels", checked_pixels(self.pixels))
        if self.alpha is not None and self.alpha.shape != self.pixels.shape[:2]:
            raise ValueError(f"pixels are {self.pixels.shape[:2]}, but alpha {self.alpha.shape}")

    def with_pixels(self, pixels: NDArray[Any]) -> Self:
        """This photo with other pixels (uint8, uint16 or float), and all else unchanged."""
        return replace(self, pixels=pixels, counts=None)
