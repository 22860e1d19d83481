"""What a file format provides."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO, Self

from numpy.typing import NDArray

from denoise_gui._base.planes import Floats
from denoise_gui.photo.model import Metadata
from denoise_gui.photo.samples import dithered


@dataclass(frozen=True)
class Stored:
    """An image as a file holds it: (H, W, C) samples of grey or RGB, then alpha if any."""

    samples: NDArray[Any]
    metadata: Metadata
    bits: int | None = None  # where fewer than the type's are used
    premultiplied: bool = False
    notes: tuple[str, ...] = ()
    upright: bool = False  # already turned by its decoder, whatever its EXIF says


def _dithered(pixels: Floats, top: int, left: int, _quality: int) -> NDArray[Any]:
    return dithered(pixels, top, left)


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
    holds_iptc: bool = False  # and Photoshop's other resources
    holds_tags: bool = True  # EXIF, XMP and a colour profile
    holds_units: bool = False  # what its samples stand for, at any depth
    also_opens: tuple[str, ...] = ()
    # From pixels, their place and the quality, to what `encode` takes at 8 bits.
    to_8_bits: Callable[[Floats, int, int, int], NDArray[Any]] = _dithered
    decode_pages: Callable[[BinaryIO, int], Iterator[Stored]] | None = None  # from one of them on
    encode_pages: Callable[[BinaryIO, Iterator[Stored]], list[str]] | None = None

    @classmethod
    def of_pages(
        cls,
        name: str,
        suffixes: tuple[str, ...],
        recognises: Callable[[bytes], bool],
        depths: tuple[int, ...],
        decode: Callable[[BinaryIO, int], Iterator[Stored]],
        encode: Callable[[BinaryIO, Iterator[Stored]], list[str]] | None,
        **others: Any,
    ) -> Self:
        """One that holds a stack, of which only a page is ever in memory."""
        return cls(
            name, suffixes, recognises, depths,
            lambda file: next(decode(file, 0)),
            (lambda file, stored, _: encode(file, iter([stored]))) if encode else None,
            decode_pages=decode, encode_pages=encode, **others,
        )  # fmt: skip

    def nearest_depth(self, depth: int) -> int:
        return depth if depth in self.depths else max(self.depths)
