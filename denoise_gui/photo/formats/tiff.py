"""TIFF, through tifffile. Throughout, a `page` that is not a `Stored` is tifffile's TiffPage."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO, Literal

import numpy as np
import tifffile
from PIL import Image
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from denoise_gui._base.files import mapped_into_memory
from denoise_gui._base.planes import Array
from denoise_gui.photo.colour import convert_to_srgb
from denoise_gui.photo.formats import tiff_layout
from denoise_gui.photo.formats.declaration import Format, Stored, further_images
from denoise_gui.photo.formats.tiff_layout import Layout
from denoise_gui.photo.metadata import exif, ifd, photoshop
from denoise_gui.photo.model import IsRaw, Metadata, Unsupported, check_size
from denoise_gui.photo.samples import from_unit, to_unit

_XMP, _IPTC, _PHOTOSHOP, _ICC, _DNG_VERSION = 700, 33723, 34377, 34675, 50706  # tags
_MAKERS_COMPRESSIONS = 32767, 32769, 32770, 34713, 65000, 65535  # those of cameras' RAW files
_SIGNATURES = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"  # classic TIFF and BigTIFF, in either order
_CLASSIC_LIMIT = 2**32 - 2**28  # bytes of samples, above which a BigTIFF is written
_UNITS_PER_INCH = {2: 1, 3: 2.54}  # by the code of the resolution's unit: inch or centimetre
_SAMPLES_PER_COUNTED_PIXEL = 5  # Against the size limit, a pixel with more counts as several.
# Pillow's modes for the kinds of colour that it converts to RGB.
_PILLOW_MODES = {
    PHOTOMETRIC.SEPARATED: "CMYK",
    PHOTOMETRIC.CIELAB: "LAB",
    PHOTOMETRIC.YCBCR: "YCbCr",
}


def _read_metadata(file: BinaryIO, tiff: tifffile.TiffFile, page: Any, count: int) -> Metadata:
    """The tags of one of a file's `count` pages, with the first page's EXIF, which is for all."""
    with mapped_into_memory(file) as buffer:
        tags = ifd.Structure(buffer).directory(page.offset)
        exif_block = exif.extract(buffer)
    values = ifd.Values(tags, "")
    resources = values.raw(_PHOTOSHOP)
    per_inch = None
    if tiff_layout.X_RESOLUTION in tags:
        per_inch = _UNITS_PER_INCH.get(page.resolutionunit)
    return Metadata(
        icc=values.raw(_ICC),
        exif=exif_block,
        xmp=values.raw(_XMP).rstrip(b"\0"),
        iptc=values.raw(_IPTC) or photoshop.iptc_in(resources),
        photoshop=photoshop.without(resources, (photoshop.IPTC, *photoshop.OF_THE_FILE)),
        dpi=(page.resolution[0] * per_inch, page.resolution[1] * per_inch) if per_inch else None,
        native=tiff_layout.layout_of(tiff, page, tags, count),
    )


def _is_raw(file: BinaryIO, page: Any) -> bool:
    """Whether a file with this first page is RAW. In most such files, that is only a preview."""
    file.seek(8)
    sensor_kinds = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
    return (
        file.read(2) == b"CR"
        or _DNG_VERSION in page.tags
        or page.compression in _MAKERS_COMPRESSIONS
        or any(image.photometric in sensor_kinds for image in (page, *(page.pages or ())))
    )


def _inverted(grey: Array, bits: int) -> Array:
    """Samples of `bits` bits with black and white exchanged, in the same shape and type."""
    if grey.dtype.kind == "f":
        return 1 - grey
    if grey.dtype.kind == "i":
        return -1 - grey
    return 2**bits - 1 - grey


def _as_grey_or_rgb(page: Any, stored: Stored) -> tuple[Stored, int]:
    """The image with its colour alone, as grey or RGB; and how many channels that had taken."""
    samples, kind = stored.samples, page.photometric
    is_jpeg = page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
    if kind == PHOTOMETRIC.MINISBLACK or tiff_layout.has_a_table_for_grey(page.parent, page):
        return replace(stored, samples=samples[..., :1]), 1
    if kind == PHOTOMETRIC.MINISWHITE:
        return replace(stored, samples=_inverted(samples[..., :1], page.bitspersample)), 1
    if kind == PHOTOMETRIC.RGB or (kind == PHOTOMETRIC.YCBCR and is_jpeg):  # JPEG decodes to RGB
        return replace(stored, samples=samples[..., :3]), 3
    if kind == PHOTOMETRIC.PALETTE:
        palette = page.colormap.T
        palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
        return replace(stored, samples=palette[samples[..., 0]], bits=None), 1
    if kind not in _PILLOW_MODES:
        raise Unsupported(f"its kind of colour ({getattr(kind, 'name', kind)}) is not supported")
    mode = _PILLOW_MODES[kind]
    channels = Image.getmodebands(mode)
    colours = samples[..., :channels]
    if colours.itemsize == 1:
        colours = colours.view(np.uint8)
    else:
        colours = from_unit(to_unit(colours, stored.bits), "u1")
    height, width = samples.shape[:2]
    image = Image.frombytes(mode, (width, height), colours.tobytes())
    if kind == PHOTOMETRIC.YCBCR:
        return replace(stored, samples=np.asarray(image.convert("RGB")), bits=None), channels
    rgb, icc = convert_to_srgb(image, stored.metadata.icc)
    notes = (f"Its {mode} colours were converted to 8-bit sRGB.",)
    return Stored(rgb, replace(stored.metadata, icc=icc), notes=notes), channels


def _samples(page: Any) -> Array:
    """A page's samples as (height, width, channels), whether the file is planar or not."""
    planes = page.asarray(squeeze=False)[:, 0]
    samples = np.moveaxis(planes, 0, 2).reshape(*planes.shape[1:3], -1)
    return samples.astype(np.uint8) if samples.dtype == bool else samples


def _checked_samples(page: Any, images_behind: int) -> Array:
    """A page's (height, width, channels) samples. Raises Unsupported if they cannot be used.

    Unless `images_behind` is 0, they are those of the image that lies so many behind the page's
    own, and has no directory.
    """
    check_size(page.imagewidth, page.imagelength)
    pixel_weight = -(-page.samplesperpixel // _SAMPLES_PER_COUNTED_PIXEL)  # rounded up
    check_size(page.imagewidth, page.imagelength * page.imagedepth * pixel_weight)
    handle = page.parent.filehandle
    pieces = zip(page.dataoffsets, page.databytecounts, strict=False)
    end = max(offset + size for offset, size in pieces)
    if end + images_behind * page.nbytes > handle.size:
        raise Unsupported("the TIFF file is cut short")
    if images_behind:
        handle.seek(page.dataoffsets[0] + images_behind * page.nbytes)
        values = handle.read_array(page.parent.byteorder + page.dtype.char, page.size)
        return values.reshape(page.imagelength, page.imagewidth, -1)
    samples = _samples(page)
    if samples.dtype.kind == "c" or not isinstance(page.bitspersample, int):
        raise Unsupported("its kind of samples is not supported")
    return samples


def _decode_page(page: Any, samples: Array, metadata: Metadata) -> Stored:
    """Sort (height, width, channels) samples into colour, alpha and `Metadata.other_samples`."""
    bits = page.bitspersample
    stored, used_channels = _as_grey_or_rgb(page, Stored(samples, metadata, bits))
    if page.imagedepth > 1:
        stored = replace(stored, notes=stored.notes + further_images(page.imagedepth))
    meaning = page.extrasamples[0] if page.extrasamples else EXTRASAMPLE.UNASSALPHA
    if samples.shape[2] > used_channels and meaning != EXTRASAMPLE.UNSPECIFIED:
        alpha = samples[..., used_channels : used_channels + 1]
        if stored.bits is None:  # The colours have been converted to 8 bits.
            alpha = from_unit(to_unit(alpha, bits), np.uint8)
        joined = np.concatenate([stored.samples, alpha], axis=2)
        stored = replace(stored, samples=joined, premultiplied=meaning == EXTRASAMPLE.ASSOCALPHA)
        used_channels += 1
    further = samples.shape[2] - used_channels
    if further == 0:
        return stored
    return replace(
        stored,
        metadata=replace(stored.metadata, other_samples=samples[..., used_channels:]),
        notes=(*stored.notes, f"Its {further} further channel(s) are not denoised."),
    )


def _full_size_indices(tiff: tifffile.TiffFile) -> list[int]:
    """The indices of the pages that are not reduced copies; if all are, the first page's."""
    indices = range(len(tiff.pages))
    return [index for index in indices if not getattr(tiff.pages.get(index), "is_reduced", 0)] or [
        0
    ]


def _pages(file: BinaryIO, start: int) -> Iterator[Stored]:
    """A file's pages, from the index `start` on. Raises IsRaw for a camera's RAW file."""
    with tifffile.TiffFile(file, name="photo.tif", _multifile=False) as tiff:
        if not tiff.pages:
            raise Unsupported("the TIFF file is cut short, or holds no image")
        first = tiff.pages.first
        if _is_raw(file, first):
            raise IsRaw
        indices = _full_size_indices(tiff)
        count = len(indices)
        promised = (tiff.imagej_metadata or {}).get("images", 1)
        if isinstance(promised, int) and promised > count:
            # Beyond 4 GB, ImageJ writes one directory for them all.
            all_there = first.dataoffsets[0] + promised * first.nbytes <= tiff.filehandle.size
            if first.is_final and all_there:
                count = promised
                indices = [0]
        stack = tiff_layout.stack_of(tiff, count)
        spacing = tiff_layout.spacing_of(tiff)
        notes: tuple[str, ...] = ()
        if isinstance(promised, int) and 1 < count < promised:
            notes = (f"It is cut short: {count} of its {promised} pages are there.",)
        has_one_directory = len(indices) < count
        for index in range(start, count):
            images_behind = index if has_one_directory else 0
            page = tiff.pages.get(indices[index - images_behind])
            metadata = replace(
                _read_metadata(file, tiff, page, count),
                stack=stack and replace(stack, page=index),
                spacing=spacing,
            )
            stored = _decode_page(page, _checked_samples(page, images_behind), metadata)
            yield replace(stored, notes=stored.notes + notes)


def _as_written(stored: Stored) -> Array:
    """The (height, width, channels) to write: signed if they came so, with any further channels."""
    samples = stored.samples
    further = stored.metadata.other_samples
    layout = stored.metadata.native
    signed = np.dtype(f"i{samples.itemsize}")
    if further is not None and further.itemsize != samples.itemsize:
        further = from_unit(to_unit(further), samples.dtype)
    elif isinstance(layout, Layout) and samples.dtype.kind == "u" and layout.dtype == signed:
        samples = samples.view(signed) ^ np.iinfo(signed).min  # This takes off half the range.
    elif further is not None and further.dtype != samples.dtype:
        further = from_unit(to_unit(further), samples.dtype)
    return samples if further is None else np.concatenate([samples, further], axis=2)


def _write_page(
    writer: tifffile.TiffWriter, stored: Stored, is_first: bool, exif_size: int
) -> None:
    """Write one page. The first leaves room of `exif_size` bytes for `exif.embed`."""
    samples = _as_written(stored)
    metadata = stored.metadata
    channels = stored.samples.shape[2]  # of colour and alpha
    options = tiff_layout.options_for(metadata, samples, is_first)
    tags = [
        (_XMP, ifd.BYTE, metadata.xmp),
        (_IPTC, ifd.UNDEFINED, metadata.iptc),
        (_PHOTOSHOP, ifd.BYTE, metadata.photoshop),
        (_ICC, ifd.UNDEFINED, metadata.icc),
        (exif.RESERVED_TAG, ifd.UNDEFINED, bytes(exif_size) if is_first else b""),
    ]
    for tag, kind, value in tags:
        if value:
            options["extratags"].append((tag, kind, len(value), value, False))
    extra_samples = ["unassalpha"] if channels in (2, 4) else []
    extra_samples += ["unspecified"] * (samples.shape[2] - channels)
    options |= {"photometric": "rgb" if channels >= 3 else "minisblack", "planarconfig": "contig"}
    layout = tiff_layout.fitting_layout(metadata, samples)
    if samples.shape[2] == 1:
        samples = samples[..., 0]
        options["planarconfig"] = None
    elif layout and layout.is_planar and (metadata.stack or options["description"]):
        samples = np.moveaxis(samples, 2, 0)
        options["planarconfig"] = "separate"
    if layout and layout.colours is not None and layout.dtype == samples.dtype:
        options |= {"photometric": "palette", "colormap": layout.colours}
    writer.write(
        samples,
        extrasamples=extra_samples or None,
        compression="zlib",
        compressionargs={"level": 3},
        predictor=samples.dtype.kind != "f",
        metadata=None,
        software=False,
        **options,
    )


def _byte_order(metadata: Metadata, exif_block: bytes) -> Literal["<", ">"]:
    """The order to write in: the EXIF's, which is only ever copied; or else the source TIFF's."""
    if isinstance(metadata.native, Layout) and not exif_block:
        return metadata.native.order
    return ">" if exif_block.startswith(b"MM") else "<"


def _encode_pages(file: BinaryIO, pages: Iterator[Stored]) -> list[str]:
    """Write the pages with the first one's EXIF, and return a note if that had to be left out."""
    first = next(pages)
    metadata = first.metadata
    page_bytes = first.samples.nbytes + getattr(metadata.other_samples, "nbytes", 0)
    is_big = page_bytes * (metadata.stack.count if metadata.stack else 1) > _CLASSIC_LIMIT
    exif_block = b"" if is_big else metadata.exif
    order = _byte_order(metadata, exif_block)
    with tifffile.TiffWriter(file, bigtiff=is_big, byteorder=order, ome=False) as writer:
        for index, page in enumerate(itertools.chain([first], pages)):
            _write_page(writer, page, index == 0, len(exif_block))
    if exif_block:
        exif.embed(file, exif_block)
    if is_big and metadata.exif:
        return ["A TIFF over 4 GB cannot take the EXIF; it was left out."]
    return []


FORMAT = Format.of_pages(
    "TIFF", (".tif", ".tiff"), lambda start: start[:4] in _SIGNATURES, (8, 16, 32),
    _pages, _encode_pages, holds_iptc=True,
)  # fmt: skip
