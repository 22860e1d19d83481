"""TIFF, through tifffile."""

import mmap
from dataclasses import replace
from typing import Any, BinaryIO, Literal

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from denoise_gui.photo.colour import convert_to_srgb
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.metadata import exif, ifd
from denoise_gui.photo.model import IsRaw, Metadata, Unsupported, check_size
from denoise_gui.photo.samples import from_unit, to_unit

_XMP, _IPTC, _ICC, _DNG_VERSION = 700, 33723, 34675, 50706
_MAKERS_COMPRESSIONS = 32767, 32769, 32770, 34713, 65000, 65535
_SIGNATURES = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
_BYTE, _UNDEFINED = 1, 7
_CLASSIC_LIMIT = 2**32 - 2**28


def _read_metadata(file: BinaryIO, page: Any) -> Metadata:
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as buffer:
        tiff = ifd.Structure(buffer)
        tags, block = tiff.directory(tiff.first), exif.extract(buffer)
    icc, xmp, iptc = (tags[tag].value if tag in tags else b"" for tag in (_ICC, _XMP, _IPTC))
    per_inch = {2: 1, 3: 2.54}.get(page.resolutionunit) if 282 in tags else None
    dpi = (page.resolution[0] * per_inch, page.resolution[1] * per_inch) if per_inch else None
    return Metadata(icc=icc, exif=block, xmp=xmp.rstrip(b"\0"), iptc=iptc, dpi=dpi)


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
    if kind == PHOTOMETRIC.MINISBLACK:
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


def _decode(file: BinaryIO) -> Stored:
    with tifffile.TiffFile(file, name="photo.tif") as tiff:
        if not tiff.pages:
            raise Unsupported("the TIFF file is cut short, or holds no image")
        page = tiff.pages.first
        if _is_raw(file, page):
            raise IsRaw
        check_size(page.imagewidth, page.imagelength)
        check_size(
            page.imagewidth, page.imagelength * page.imagedepth * -(-page.samplesperpixel // 5)
        )
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
        if max(ends) > tiff.filehandle.size:
            raise Unsupported("the TIFF file is cut short")
        samples, bits = _samples(page), page.bitspersample
        if samples.dtype.kind == "c" or not isinstance(bits, int):
            raise Unsupported("its kind of samples is not supported")
        stored, used = _as_grey_or_rgb(page, Stored(samples, _read_metadata(file, page), bits))
        pages = sum(1 for one in tiff.pages if not getattr(one, "is_reduced", False))
    notes = list(stored.notes)
    if pages > 1 or page.imagedepth > 1:
        notes.append(f"It has {max(pages, page.imagedepth)} pages; only the first was opened.")
    meaning = page.extrasamples[0] if page.extrasamples else EXTRASAMPLE.UNASSALPHA
    if samples.shape[2] > used and meaning != EXTRASAMPLE.UNSPECIFIED:
        alpha = samples[..., used : used + 1]
        if stored.bits is None:
            alpha = from_unit(to_unit(alpha, bits), np.uint8)
        joined = np.concatenate([stored.samples, alpha], axis=2)
        stored = replace(stored, samples=joined, premultiplied=meaning == EXTRASAMPLE.ASSOCALPHA)
        used += 1
    if samples.shape[2] > used:
        notes.append(f"Its {samples.shape[2] - used} further channel(s) were left out.")
    return replace(stored, notes=tuple(notes))


def _encode(file: BinaryIO, stored: Stored, _quality: int) -> list[str]:
    samples, metadata = stored.samples, stored.metadata
    big = samples.nbytes > _CLASSIC_LIMIT
    block = b"" if big else metadata.exif
    order: Literal["<", ">"] = ">" if block.startswith(b"MM") else "<"
    tags = [
        (_XMP, _BYTE, metadata.xmp),
        (_IPTC, _UNDEFINED, metadata.iptc),
        (_ICC, _UNDEFINED, metadata.icc),
        (exif.RESERVED_TAG, _UNDEFINED, bytes(len(block))),
    ]
    channels = samples.shape[2]
    tifffile.imwrite(
        file,
        samples[..., 0] if channels == 1 else samples,
        bigtiff=big,
        byteorder=order,
        photometric="rgb" if channels >= 3 else "minisblack",
        planarconfig="contig" if channels > 1 else None,
        extrasamples=["unassalpha"] if channels in (2, 4) else None,
        compression="zlib",
        compressionargs={"level": 3},
        predictor=samples.dtype.kind != "f",
        resolution=metadata.dpi,
        resolutionunit="inch" if metadata.dpi else None,
        metadata=None,
        software=False,
        extratags=[(tag, kind, len(value), value, True) for tag, kind, value in tags if value],
    )
    if block:
        exif.embed(file, block)
    return (
        ["A TIFF over 4 GB cannot take the EXIF; it was left out."] if big and metadata.exif else []
    )


FORMAT = Format(
    "TIFF", (".tif", ".tiff"), lambda start: start[:4] in _SIGNATURES, (8, 16, 32),
    _decode, _encode, holds_iptc=True,
)  # fmt: skip
