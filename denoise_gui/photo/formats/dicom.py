"""DICOM in, through pydicom. Nothing about the patient is carried to the output."""

import functools
import io
import itertools
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.model import Metadata, Unsupported, check_size
from denoise_gui.photo.scale import Scale
from denoise_gui.photo.stack import Spacing, Stack

_DEEP_JPEG = tuple(f"1.2.840.10008.1.2.4.{kind}" for kind in (51, 57, 70))  # 12 bits, and lossless
_JPEG_LS = "1.2.840.10008.1.2.4.80", "1.2.840.10008.1.2.4.81"
_XMP = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    '<rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:description><rdf:Alt>'
    '<rdf:li xml:lang="x-default">DICOM value = {:.10g} * 16-bit sample + {:.10g}</rdf:li>'
    "</rdf:Alt></dc:description></rdf:Description></rdf:RDF></x:xmpmeta>"
)


def _found(dataset: Any, keyword: str, frame: int = 0) -> list[float]:
    """Enhanced objects keep such values in groups: one that all frames share, and one for each."""
    groups = [*dataset.get("SharedFunctionalGroupsSequence", ())]
    groups += dataset.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1]
    inner = (item for group in groups for one in group if one.VR == "SQ" for item in one.value)
    values = (place.get(keyword) for place in (dataset, *inner))
    return next(
        (np.ravel(one).astype(float).tolist() for one in values if one not in (None, "")), []
    )


def _first(dataset: Any, keyword: str, otherwise: float, frame: int = 0) -> float:
    return next(iter(_found(dataset, keyword, frame)), otherwise)


def _spacing(dataset: Any) -> Spacing | None:
    sides = _found(dataset, "PixelSpacing") or _found(dataset, "ImagerPixelSpacing")
    if len(sides) != 2 or min(sides) < 1e-9:
        return None
    between = _first(dataset, "SpacingBetweenSlices", _first(dataset, "SliceThickness", 0))
    seconds = _first(dataset, "FrameTime", 0) / 1000
    return Spacing(sides[1], sides[0], "mm", abs(between) or None, seconds or None)


def _grey(dataset: Any, values: Any, extremes: Any, frame: int) -> tuple[Any, Metadata]:
    """Shifted to start near 0, and doubled until they fill 16 bits. No value is lost."""
    slope, intercept = (
        _first(dataset, key, usual, frame)
        for key, usual in (("RescaleSlope", 1), ("RescaleIntercept", 0))
    )
    wide = np.float64 if values.dtype.kind == "f" else np.int64
    values, extremes = values.astype(wide), np.array(extremes, wide)
    if dataset.PhotometricInterpretation == "MONOCHROME1":
        values, extremes, slope = -values, -extremes, -slope
    lowest = int(min(0, extremes.min() // 256 * 256))
    span = max(1, int(extremes.max()) - lowest)
    if values.dtype.kind == "f" or span > 65535:
        lowest, unit = extremes.min(), float(np.ptp(extremes) or 1) / 65535
        samples = ((values - lowest) / (65535 * unit)).astype(np.float32)
    else:
        unit = 2.0 ** (span.bit_length() - 16)
        samples = ((values - lowest) / unit).astype(np.uint16)
    black, step = float(slope * lowest + intercept), slope * unit
    whole = Scale.whole(black, black + 65535 * step)
    scale = replace(
        whole,
        is_windowed=True,
        level=_first(dataset, "WindowCenter", whole.level),
        window=max(_first(dataset, "WindowWidth", whole.window), 1e-6),
    )
    return samples[..., None], Metadata(xmp=_XMP.format(step, black).encode(), scale=scale)


def _by_imagecodecs(file: BinaryIO, dataset: Any, start: int, count: int) -> Iterator[Any]:
    """The kinds of JPEG for which pydicom needs further packages."""
    from pydicom.encaps import generate_frames
    from pydicom.pixels import convert_color_space

    file.seek(start + 12)  # past the element's tag, type and length
    for data in generate_frames(file, number_of_frames=count):
        if dataset.file_meta.TransferSyntaxUID in _JPEG_LS:
            values = imagecodecs.jpegls_decode(data)
        else:
            space = "RGB" if dataset.SamplesPerPixel == 3 else None  # which is to say, as they are
            values = imagecodecs.jpeg8_decode(data, colorspace=space, outcolorspace=space)
        if dataset.PixelRepresentation:
            spare = 8 * values.itemsize - dataset.BitsStored
            values = (values << spare).view(f"i{values.itemsize}") >> spare
        is_ycc = dataset.PhotometricInterpretation.startswith("YBR_FULL")
        yield convert_color_space(values, "YBR_FULL", "RGB") if is_ycc else values


def _frames(file: BinaryIO, dataset: Any, start: int, count: int) -> Iterator[Any]:
    from pydicom.pixels import iter_pixels

    if dataset.file_meta.get("TransferSyntaxUID") in _JPEG_LS + _DEEP_JPEG:
        yield from _by_imagecodecs(file, dataset, start, count)
        return
    file.seek(0)
    frames = iter_pixels(file)
    while True:
        try:
            with warnings.catch_warnings(action="ignore"):
                values = next(frames, None)
        except RuntimeError as error:  # Its message names the packages that would decode it.
            raise Unsupported(" ".join(str(error).split())) from None
        if values is None:
            return
        yield values


def _pages(file: BinaryIO, first: int) -> Iterator[Stored]:
    import pydicom
    from pydicom.pixels import apply_color_lut

    with warnings.catch_warnings(action="ignore"):  # about tags that we do not use
        dataset = pydicom.dcmread(file, stop_before_pixels=True)
        if dataset.file_meta.get("TransferSyntaxUID") == pydicom.uid.DeflatedExplicitVRLittleEndian:
            file = _inflated(file)
        elif not file.read(12):
            raise Unsupported("the DICOM file holds no image, or is cut short")
        check_size(dataset.Columns, dataset.Rows)
        count, spacing = max(1, int(_first(dataset, "NumberOfFrames", 1))), _spacing(dataset)
    frames = functools.partial(_frames, file, dataset, file.tell() - 12, count)
    extremes = None
    if count > 1 and dataset.SamplesPerPixel == 1:  # All frames share one scale.
        extremes = [(one.min(), one.max()) for one in frames()]
    axis, page = "T" if "FrameTime" in dataset or "FrameTimeVector" in dataset else "Z", -1
    for page, values in itertools.islice(enumerate(frames()), first, count):
        if dataset.PhotometricInterpretation == "PALETTE COLOR":
            stored = Stored(apply_color_lut(values, dataset), Metadata())
        elif values.ndim == 3:
            stored = Stored(values, Metadata(), dataset.BitsStored)
        else:
            stored = Stored(*_grey(dataset, values, extremes or (values.min(), values.max()), page))
        stack = Stack(axis, (count,), page) if count > 1 else None
        yield replace(stored, metadata=replace(stored.metadata, stack=stack, spacing=spacing))
    if page < count - 1:
        raise Unsupported("the DICOM file is cut short")


def _inflated(file: BinaryIO) -> BinaryIO:
    """pydicom cannot read a deflated file frame by frame."""
    import pydicom

    file.seek(0)
    dataset, plain = pydicom.dcmread(file), io.BytesIO()
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
    dataset.save_as(plain)
    return plain


FORMAT = Format.of_pages(
    "DICOM", (".dcm", ".dicom"), lambda start: start[128:132] == b"DICM", (), _pages, None
)
