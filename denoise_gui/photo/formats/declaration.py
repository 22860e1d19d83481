"""What a file format provides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, BinaryIO

from numpy.typing import NDArray

from denoise_gui.photo.model import Metadata


@dataclass(frozen=True)
class Stored:
    """An image as a file holds it: (H, W, C) samples of grey or RGB, then alpha if any."""

    samples: NDArray[Any]
    metadata: Metadata
    bits: int | None = None  # where fewer than the type's are used
    premultiplied: bool = False
    notes: tuple[str, ...] = ()
    upright: bool = False  # already turned by its decoder, whatever its EXIF says


def further_images(count: int) -> tuple[str, ...]:
    return (f"It has {count} images; only the first was opened.",) * (count > 1)


@dataclass(frozen=True)
class Format:
    """`encode` takes a quality of 1 to 100, and returns notes on metadata it had to leave out."""

    name: str
    suffixes: tuple[str, ...]
    recognises: Callable[[bytes], bool]  # by the start of a file
    depths: tuple[int, ...]
    decode: Callable[[BinaryIO], Stored] | None
    encode: Callable[[BinaryIO, Stored, int], list[str]] | None
    holds_alpha: bool = True
    lossy: bool = False
    holds_iptc: bool = False

    def nearest_depth(self, depth: int) -> int:
        return depth if depth in self.depths else max(self.depths)
