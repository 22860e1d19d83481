"""What a file format provides."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO, Self

from denoise_gui._base.planes import Array, Bytes, Floats
from denoise_gui.photo.model import Metadata
from denoise_gui.photo.samples import dithered


@dataclass(frozen=True)
class Stored:
    """An image as a file holds it, with its metadata.

    `samples` are (height, width, channels), in the file's type: grey or RGB, then alpha if any.
    """

    samples: Array
    metadata: Metadata
    bits: int | None = None  # of a sample, where fewer than the type's are used
    premultiplied: bool = False  # the colours have been multiplied by alpha
    notes: tuple[str, ...] = ()  # for the user: what reading had to change or leave out
    upright: bool = False  # already turned by its decoder, whatever its EXIF says


def _dithered(pixels: Floats, top: int, left: int, _quality: int) -> Bytes:
    """The usual `Format.to_8_bits`: an ordinary dither, whatever the quality."""
    return dithered(pixels, top, left)


def further_images(count: int) -> tuple[str, ...]:
    """A note that only the first of a file's `count` images was opened; no note for just one."""
    if count > 1:
        return (f"It has {count} images; only the first was opened.",)
    return ()


@dataclass(frozen=True)
class Format:
    """A file format: how it is recognised, read and written, and what it can hold.

    `encode` takes a file, an image and a quality of 1 to 100, and returns notes on metadata that
    it had to leave out. It is None for a format that is only read, and for DNG.
    """

    name: str
    suffixes: tuple[str, ...]
    recognises: Callable[[bytes], bool]  # by the start of a file
    depths: tuple[int, ...]  # the bits a sample that it can be written with; 32 is float
    decode: Callable[[BinaryIO], Stored] | None
    encode: Callable[[BinaryIO, Stored, int], list[str]] | None
    holds_alpha: bool = True
    lossy: bool = False
    holds_iptc: bool = False  # and Photoshop's other resources
    holds_tags: bool = True  # EXIF, XMP and a colour profile
    holds_units: bool = False  # what its samples stand for, at any depth
    also_opens: tuple[str, ...] = ()  # suffixes that are read, but not written
    # From (height, width, channels) pixels of 0..1, their top and left in the photo and the
    # quality, to the samples that `encode` takes at 8 bits.
    to_8_bits: Callable[[Floats, int, int, int], Array] = _dithered
    # Yields the pages of a stack, from the page of a given index on.
    decode_pages: Callable[[BinaryIO, int], Iterator[Stored]] | None = None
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
        **other_fields: Any,
    ) -> Self:
        """A format that holds a stack, of which only a page is ever in memory.

        `decode` and `encode` work on pages. A single image is read and written as the first page.
        """
        return cls(
            name, suffixes, recognises, depths,
            decode=lambda file: next(decode(file, 0)),
            encode=(lambda file, stored, _: encode(file, iter([stored]))) if encode else None,
            decode_pages=decode, encode_pages=encode, **other_fields,
        )  # fmt: skip

    def nearest_depth(self, depth: int) -> int:
        """`depth`, in bits, if this format can be written with it; otherwise its greatest."""
        return depth if depth in self.depths else max(self.depths)
