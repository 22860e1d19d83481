"""TIFF, through tifffile."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from denoise_gui._base.files import mapped_into_memory
from denoise_gui.photo.colour import convert_to_srgb
from denoise_gui.photo.formats import tiff_layout
from denoise_gui.photo.formats.declaration import Format, Stored, further_images
from denoise_gui.photo.formats.tiff_layout import Layout
from denoise_gui.photo.metadata import exif, ifd, photoshop
from denoise_gui.photo.model import IsRaw, Metadata, Unsupported, check_size
from denoise_gui.photo.samples import from_unit, to_unit

_XMP, _IPTC, _PHOTOSHOP, _ICC, _DNG_VERSION = 700, 33723, 34377, 34675, 50706
_MAKERS_COMPRESSIONS = 32767, 32769, 32770, 34713, 65000, 65535
_SIGNATURES = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
_BYTE, _UNDEFINED = 1, 7
_CLASSIC_LIMIT = 2**32 - 2**28


def _read_metadata(file: BinaryIO, tiff: Any, page: Any, count: int) -> Metadata:
    """A page's own tags, and the first one's that speak of the whole."""
    with mapped_into_memory(file) as buffer:
        structure = ifd.Structure(buffer)
        tags, block = structure.directory(page.offset), exif.extract(buffer)
    icc, xmp, iptc, resources = (
        ifd.Values(tags, "").raw(one) for one in (_ICC, _XMP, _IPTC, _PHOTOSHOP)
    )
    per_inch = {2: 1, 3: 2.54}.get(page.resolutionunit) if 282 in tags else None
    return Metadata(
        icc=icc,
        exif=block,
        xmp=xmp.rstrip(b"\0"),
        iptc=iptc or photoshop.iptc_in(resources),
        photoshop=photoshop.without(resources, (photoshop.IPTC, *photoshop.OF_THE_FILE)),
        dpi=(page.resolution[0] * per_inch, page.resolution[1] * per_inch) if per_inch else None,
        native=tiff_layout.layout_of(tiff, page, tags, count),
    )


def _is_raw(file: BinaryIO, page: Any) -> bool:
    """Most RAW formats are TIFFs whose first image is only a preview."""
    file.seek(8)
    sensor = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
    return (
        file.read(2) == b"CR"
        or _DNG_VERSION in page.tags
        or page.compression in _MAKERS_COMPRESSIONS
        or any(one.photometric in sensor for one in (page, *(page.pages or ())))
    )


def _as_grey_or_rgb(page: Any, stored: Stored) -> tuple[Stored, int]:
    """The colour samples alone, and how many of the file's samples they were."""
    samples, kind, bits = stored.samples, page.photometric, stored.bits
    jpeg = page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
    if kind == PHOTOMETRIC.MINISBLACK or tiff_layout.has_a_table_for_grey(page.parent, page):
        return replace(stored, samples=samples[..., :1]), 1
    if kind == PHOTOMETRIC.MINISWHITE:
        grey = samples[..., :1]
        white = (
            1
            if grey.dtype.kind == "f"
            else -1
            if grey.dtype.kind == "i"
            else 2**page.bitspersample - 1
        )
        return replace(stored, samples=white - grey), 1
    if kind == PHOTOMETRIC.RGB or (kind == PHOTOMETRIC.YCBCR and jpeg):  # JPEG decodes to RGB
        return replace(stored, samples=samples[..., :3]), 3
    if kind == PHOTOMETRIC.PALETTE:
        colours = page.colormap.T
        colours = (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)
        return replace(stored, samples=colours[samples[..., 0]], bits=None), 1
    modes = {PHOTOMETRIC.SEPARATED: "CMYK", PHOTOMETRIC.CIELAB: "LAB", PHOTOMETRIC.YCBCR: "YCbCr"}
    if kind not in modes:
        raise Unsupported(f"its kind of colour ({getattr(kind, 'name', kind)}) is not supported")
    count = Image.getmodebands(modes[kind])
    colours = samples[..., :count]
    colours = (
        colours.view(np.uint8) if colours.itemsize == 1 else from_unit(to_unit(colours, bits), "u1")
    )
    image = Image.frombytes(modes[kind], samples.shape[1::-1], colours.tobytes())
    if kind == PHOTOMETRIC.YCBCR:
        return replace(stored, samples=np.asarray(image.convert("RGB")), bits=None), count
    rgb, icc = convert_to_srgb(image, stored.metadata.icc)
    notes = (f"Its {modes[kind]} colours were converted to 8-bit sRGB.",)
    return Stored(rgb, replace(stored.metadata, icc=icc), notes=notes), count


def _samples(page: Any) -> NDArray[Any]:
    """(H, W, samples), whether the file is planar or not."""
    planes = page.asarray(squeeze=False)[:, 0]
    samples = np.moveaxis(planes, 0, 2).reshape(*planes.shape[1:3], -1)
    return samples.astype(np.uint8) if samples.dtype == bool else samples


def _checked_samples(page: Any, following: int) -> NDArray[Any]:
    """With `following`, those of a later image that lies behind this page, with no directory."""
    check_size(page.imagewidth, page.imagelength)
    check_size(page.imagewidth, page.imagelength * page.imagedepth * -(-page.samplesperpixel // 5))
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
    if max(ends) + following * page.nbytes > page.parent.filehandle.size:
        raise Unsupported("the TIFF file is cut short")
    if following:
        page.parent.filehandle.seek(page.dataoffsets[0] + following * page.nbytes)
        values = page.parent.filehandle.read_array(
            page.parent.byteorder + page.dtype.char, page.size
        )
        return values.reshape(page.imagelength, page.imagewidth, -1)
    samples = _samples(page)
    if samples.dtype.kind == "c" or not isinstance(page.bitspersample, int):
        raise Unsupported("its kind of samples is not supported")
    return samples


def _decode_page(page: Any, samples: NDArray[Any], metadata: Metadata) -> Stored:
    bits = page.bitspersample
    stored, used = _as_grey_or_rgb(page, Stored(samples, metadata, bits))
    if page.imagedepth > 1:
        stored = replace(stored, notes=stored.notes + further_images(page.imagedepth))
    meaning = page.extrasamples[0] if page.extrasamples else EXTRASAMPLE.UNASSALPHA
    if samples.shape[2] > used and meaning != EXTRASAMPLE.UNSPECIFIED:
        alpha = samples[..., used : used + 1]
        if stored.bits is None:
            alpha = from_unit(to_unit(alpha, bits), np.uint8)
        joined = np.concatenate([stored.samples, alpha], axis=2)
        stored = replace(stored, samples=joined, premultiplied=meaning == EXTRASAMPLE.ASSOCALPHA)
        used += 1
    if samples.shape[2] == used:
        return stored
    return replace(
        stored,
        metadata=replace(stored.metadata, other_samples=samples[..., used:]),
        notes=(
            *stored.notes,
            f"Its {samples.shape[2] - used} further channel(s) are not denoised.",
        ),
    )


def _pages(file: BinaryIO, start: int) -> Iterator[Stored]:
    with tifffile.TiffFile(file, name="photo.tif", _multifile=False) as tiff:
        if not tiff.pages:
            raise Unsupported("the TIFF file is cut short, or holds no image")
        if _is_raw(file, first := tiff.pages.first):
            raise IsRaw
        every = range(len(tiff.pages))
        indices = [one for one in every if not getattr(tiff.pages.get(one), "is_reduced", 0)] or [0]
        count, promised = len(indices), (tiff.imagej_metadata or {}).get("images", 1)
        if isinstance(promised, int) and promised > count:
            # Beyond 4 GB, ImageJ writes one directory for them all.
            ends = first.dataoffsets[0] + promised * first.nbytes <= tiff.filehandle.size
            count, indices = (promised, [0]) if first.is_final and ends else (count, indices)
        stack, spacing = tiff_layout.stack_of(tiff, count), tiff_layout.spacing_of(tiff)
        notes = (f"It is cut short: {count} of its {promised} pages are there.",) * (
            isinstance(promised, int) and 1 < count < promised
        )
        for index in range(start, count):
            following = index if len(indices) < count else 0
            page = tiff.pages.get(indices[index - following])
            metadata = replace(
                _read_metadata(file, tiff, page, count),
                stack=stack and replace(stack, page=index),
                spacing=spacing,
            )
            stored = _decode_page(page, _checked_samples(page, following), metadata)
            yield replace(stored, notes=stored.notes + notes)


def _as_written(stored: Stored) -> NDArray[Any]:
    """Signed again if they came so, and with those that are not colour."""
    samples, others, layout = stored.samples, stored.metadata.other_samples, stored.metadata.native
    signed = np.dtype(f"i{samples.itemsize}")
    if others is not None and others.itemsize != samples.itemsize:
        others = from_unit(to_unit(others), samples.dtype)
    elif isinstance(layout, Layout) and samples.dtype.kind == "u" and layout.dtype == signed:
        samples = samples.view(signed) ^ np.iinfo(signed).min
    elif others is not None and others.dtype != samples.dtype:
        others = from_unit(to_unit(others), samples.dtype)
    return samples if others is None else np.concatenate([samples, others], axis=2)


def _write_page(writer: Any, stored: Stored, is_first: bool, exif_size: int) -> None:
    samples, metadata, channels = _as_written(stored), stored.metadata, stored.samples.shape[2]
    options = tiff_layout.options_for(metadata, samples, is_first)
    tags = [
        (_XMP, _BYTE, metadata.xmp),
        (_IPTC, _UNDEFINED, metadata.iptc),
        (_PHOTOSHOP, _BYTE, metadata.photoshop),
        (_ICC, _UNDEFINED, metadata.icc),
        (exif.RESERVED_TAG, _UNDEFINED, bytes(exif_size * is_first)),
    ]
    options["extratags"] += [(tag, kind, len(one), one, False) for tag, kind, one in tags if one]
    extra = ["unassalpha"] * (channels in (2, 4)) + ["unspecified"] * (samples.shape[2] - channels)
    options |= {"photometric": "rgb" if channels >= 3 else "minisblack", "planarconfig": "contig"}
    layout = tiff_layout.still_holds(metadata, samples)
    if samples.shape[2] == 1:
        samples, options["planarconfig"] = samples[..., 0], None
    elif layout and layout.is_planar and (metadata.stack or options["description"]):
        samples, options["planarconfig"] = np.moveaxis(samples, 2, 0), "separate"
    if layout and layout.colours is not None and layout.dtype == samples.dtype:
        options |= {"photometric": "palette", "colormap": layout.colours}
    writer.write(
        samples,
        extrasamples=extra or None,
        compression="zlib",
        compressionargs={"level": 3},
        predictor=samples.dtype.kind != "f",
        metadata=None,
        software=False,
        **options,
    )


def _encode_pages(file: BinaryIO, pages: Iterator[Stored]) -> list[str]:
    first = next(pages)
    metadata = first.metadata
    size = first.samples.nbytes + getattr(metadata.other_samples, "nbytes", 0)
    big = size * (metadata.stack.count if metadata.stack else 1) > _CLASSIC_LIMIT
    block = b"" if big else metadata.exif
    order: Any = ">" if block.startswith(b"MM") else "<"
    order = metadata.native.order if isinstance(metadata.native, Layout) and not block else order
    with tifffile.TiffWriter(file, bigtiff=big, byteorder=order, ome=False) as writer:
        for index, page in enumerate(itertools.chain([first], pages)):
            _write_page(writer, page, index == 0, len(block))
    if block:
        exif.embed(file, block)
    return ["A TIFF over 4 GB cannot take the EXIF; it was left out."] * (
        big and bool(metadata.exif)
    )


FORMAT = Format.of_pages(
    "TIFF", (".tif", ".tiff"), lambda start: start[:4] in _SIGNATURES, (8, 16, 32),
    _pages, _encode_pages, holds_iptc=True,
)  # fmt: skip
