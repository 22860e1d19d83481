"""A photo in memory."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

from denoise_gui._base.planes import Array, Floats
from denoise_gui._base.raster import Raster, Samples
from denoise_gui.photo.metadata.attachments import Attachments
from denoise_gui.photo.raw.sensor import Raw
from denoise_gui.photo.raw.treatment import Treatment
from denoise_gui.photo.samples import checked_pixels
from denoise_gui.photo.scale import Scale
from denoise_gui.photo.stack import Spacing, Stack

# Above real panoramas. A header that claims more is refused before anything is allocated.
MOST_PIXELS = 500_000_000


class PhotoError(OSError, ValueError):
    """A photo could not be read or written. The message names the file and the cause."""


class Unsupported(Exception):
    """Raised by a format with a cause fit for users; the file's name is added later."""


class NoDecoder(Unsupported):
    """A RAW file is sound, but only its maker and Adobe can decode it."""


class NeedsConverting(PhotoError):
    """The PhotoError for a file that Adobe's DNG Converter can turn into one that opens."""


class IsRaw(Exception):
    """What looked like a TIFF is a camera RAW file."""


def check_size(width: int, height: int) -> None:
    """Raise Unsupported if an image of this size has no pixels, or more than MOST_PIXELS."""
    if width * height > MOST_PIXELS:
        limit = MOST_PIXELS // 1_000_000
        raise Unsupported(f"at {width} × {height} it is over the limit of {limit} megapixels")
    if width * height == 0:
        raise Unsupported("it has no pixels")


class Native(ABC):
    """What only the format that a photo came from can take back, such as a FITS header."""

    format: ClassVar[str]

    @abstractmethod
    def without_position(self) -> Self:
        """Return this without the place where the photo was taken; itself if it has none."""

    @property
    def seconds(self) -> float:
        """The exposure time in seconds, or 0 if it is not known."""
        return 0

    def losses(self, in_own_format: bool, size: tuple[int, int]) -> list[str]:
        """Return a sentence for each thing that a file of this (height, width) will lack."""
        return []


class Merge(NamedTuple):
    """How many frames went into a photo, and their exposure times' sum; 0 if one is unknown."""

    frames: int
    seconds: float


@dataclass(frozen=True)
class Metadata:
    """What a file holds beside its pixels, as the bytes it was found in."""

    icc: bytes = b""
    exif: bytes = b""  # a TIFF structure, without JPEG's "Exif" prefix
    xmp: bytes = b""
    extended_xmp: bytes = b""  # what did not fit JPEG's one segment
    iptc: bytes = b""
    photoshop: bytes = b""  # its resources, less IPTC
    attachments: Attachments | None = None
    dpi: tuple[float, float] | None = None
    comment: bytes = b""  # JPEG's
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()  # text, and colour not given as ICC
    scale: Scale | None = None
    stack: Stack | None = None
    spacing: Spacing | None = None
    native: Native | None = None
    # (H, W, any) of the samples that are neither colour nor alpha.
    other_samples: Array | None = field(default=None, compare=False)
    jpeg_steps: tuple[int, ...] = ()  # a JPEG's luma quantisation table
    merged: Merge | None = None


class _Pixels:
    """A photo's pixels, which stay a Raster, and so stay small, until someone asks for them all."""

    def __get__(self, photo: "Photo", owner: object = None) -> Floats:
        if photo is None:
            raise AttributeError("pixels")  # To a dataclass, this says that there is no default.
        held = vars(photo)["pixels"]
        if isinstance(held, Raster):
            held = vars(photo)["pixels"] = held.pixels()
        return held

    def __set__(self, photo: "Photo", pixels: Array | Raster) -> None:
        vars(photo)["pixels"] = pixels if isinstance(pixels, Raster) else checked_pixels(pixels)


@dataclass(frozen=True, eq=False)
class Photo:
    """Upright pixels and all else that came with them. Get one from `read`, or `Photo(pixels)`.

    Public: `pixels` (float32, white at 1, (H, W) or (H, W, 3)), `alpha` ((H, W) or None; the
    pixels are not multiplied by it), `depth` (8, 16, or 32 for float) and `with_pixels`.
    """

    pixels: _Pixels = _Pixels()
    alpha: Floats | None = field(default=None, kw_only=True)
    depth: int = field(default=16, kw_only=True)
    metadata: Metadata = field(default=Metadata(), kw_only=True, repr=False)
    source: Path | None = field(default=None, kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)  # what reading had to change
    signed: bool = field(default=False, kw_only=True, repr=False)  # 0 is to look mid-grey
    # Whether rounding to its own depth would lose much of what denoising has won.
    needs_more_depth: bool = field(default=False, kw_only=True, repr=False)
    raw: Raw | None = field(default=None, kw_only=True, repr=False)
    orientation: int = field(default=1, kw_only=True, repr=False)  # EXIF's, which has been applied
    known_noise: object = field(default=None, kw_only=True, repr=False)  # see noise/known.py
    # What became of the RAW file's values on the way to these pixels.
    treatment: Treatment = field(default=Treatment(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.alpha is not None and self.alpha.shape != self.size:
            raise ValueError(f"pixels are {self.size}, but alpha {self.alpha.shape}")

    @property
    def raster(self) -> Raster:
        """The pixels, to be read an area at a time without working them all out."""
        held = vars(self)["pixels"]
        return held if isinstance(held, Raster) else Samples(held)

    @property
    def size(self) -> tuple[int, int]:
        """Height and width."""
        return self.raster.frame.height, self.raster.frame.width

    @property
    def is_grey(self) -> bool:
        return self.raster.channels == 1

    @property
    def sensor(self) -> Raw | None:
        """The RAW file's data, if nothing but developing has been done to it; otherwise None."""
        return None if self.treatment.light or self.treatment.retouched else self.raw

    @property
    def camera_raw(self) -> Raw | None:
        """`raw` if it is a camera's RAW file's, which is developed; None for a FITS mosaic's."""
        return None if self.raw is None or self.raw.stays_linear else self.raw

    def changed(self, **fields: Any) -> Self:
        """Return a copy with these fields replaced.

        Use it in place of `dataclasses.replace`, which would work out all the pixels.
        """
        return replace(self, **{"pixels": vars(self)["pixels"], **fields})

    def with_pixels(self, pixels: Array) -> Self:
        """This photo with other pixels (uint8, uint16 or float), and all else unchanged."""
        return self.changed(
            pixels=pixels,
            known_noise=None,
            treatment=Treatment(self.treatment.development, retouched=True),
        )
