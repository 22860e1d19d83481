"""Reading DICOM through pydicom. Nothing about the patient is carried to the output.

Throughout, a `dataset` is pydicom's record of a file's tags.
"""

import functools
import io
import itertools
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from numpy.typing import ArrayLike

from denoise_gui._base.planes import Array
from denoise_gui.photo.formats.declaration import Format, Stored
from denoise_gui.photo.model import Metadata, Unsupported, check_size
from denoise_gui.photo.scale import Scale
from denoise_gui.photo.stack import Spacing, Stack

# Transfer syntaxes, which say how the pixels are compressed.
_DEEP_JPEG = tuple(f"1.2.840.10008.1.2.4.{kind}" for kind in (51, 57, 70))  # 12 bits, and lossless
_JPEG_LS = "1.2.840.10008.1.2.4.80", "1.2.840.10008.1.2.4.81"
_ELEMENT_HEADER_SIZE = 12  # bytes: the tag, type and length that come before the pixels
_WHITE = 65535  # the largest 16-bit sample
_SHIFT_STEP = 256  # Negative values are shifted up by a multiple of this.
_LEAST_SPACING = 1e-9  # mm
_NARROWEST_WINDOW = 1e-6  # in the image's own units
_XMP = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    '<rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:description><rdf:Alt>'
    '<rdf:li xml:lang="x-default">DICOM value = {:.10g} * 16-bit sample + {:.10g}</rdf:li>'
    "</rdf:Alt></dc:description></rdf:Description></rdf:RDF></x:xmpmeta>"
)


def _numbers(dataset: Any, keyword: str, frame: int = 0) -> list[float]:
    """The numbers that the tag `keyword` holds for a frame; none if it is missing or empty.

    Enhanced objects keep such values in groups: one that all frames share, and one for each.
    """
    for place in (*_items_in_groups(dataset, frame), dataset):
        value = place.get(keyword)
        if value not in (None, ""):
            return np.ravel(value).astype(float).tolist()
    return []


def _items_in_groups(dataset: Any, frame: int) -> Iterator[Any]:
    """The datasets inside this frame's group, and then inside the one that all frames share."""
    groups = [*dataset.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1]]
    groups += dataset.get("SharedFunctionalGroupsSequence", ())
    for group in groups:
        for element in group:
            if element.VR == "SQ":  # a sequence
                yield from element.value


def _number(dataset: Any, keyword: str, default: float, frame: int = 0) -> float:
    """The first number that the tag `keyword` holds for a frame, or else `default`."""
    numbers = _numbers(dataset, keyword, frame)
    return numbers[0] if numbers else default


def _spacing(dataset: Any) -> Spacing | None:
    """The spacing of pixels and slices in mm, and of frames in seconds; None with no pixel size."""
    sides = _numbers(dataset, "PixelSpacing") or _numbers(dataset, "ImagerPixelSpacing")
    if len(sides) != 2 or min(sides) < _LEAST_SPACING:
        return None
    between_slices = _number(dataset, "SpacingBetweenSlices", _number(dataset, "SliceThickness", 0))
    seconds = _number(dataset, "FrameTime", 0) / 1000
    return Spacing(sides[1], sides[0], "mm", abs(between_slices) or None, seconds or None)


def _rescale(dataset: Any, frame: int) -> tuple[float, float]:
    """The slope and the intercept that take a frame's stored values to the image's own units."""
    return _number(dataset, "RescaleSlope", 1, frame), _number(
        dataset, "RescaleIntercept", 0, frame
    )


def _in_units(
    frames: Callable[[], Iterator[Array]], rescales: list[tuple[float, float]]
) -> Iterator[Array]:
    """Each frame in the image's own units, by its own slope and intercept; integers if all are."""
    is_whole = not np.mod(rescales, 1).any()
    for values, (slope, intercept) in zip(frames(), rescales, strict=False):
        units = values.astype(np.float64) * slope + intercept
        yield units.astype(np.int64) if is_whole and values.dtype.kind != "f" else units


def _grey(
    dataset: Any, values: Array, extremes: ArrayLike, rescale: tuple[float, float]
) -> tuple[Array, Metadata]:
    """A grey frame's (height, width, 1) samples, and metadata that says what they stand for.

    `values` are (height, width) as stored, and `extremes` include the least and greatest of all
    frames. Integers are shifted to start near 0, and doubled until they fill 16 bits, so that no
    value is lost. Floats, and integers of a wider range, become float32 of 0..1. `rescale` is the
    slope and the intercept to the image's own units.
    """
    slope, intercept = rescale
    wide_type = np.float64 if values.dtype.kind == "f" else np.int64
    values = values.astype(wide_type)
    limits: Array = np.array(extremes, wide_type)
    if dataset.PhotometricInterpretation == "MONOCHROME1":  # Its least value is white.
        values, limits, slope = -values, -limits, -slope
    lowest = int(min(0, limits.min() // _SHIFT_STEP * _SHIFT_STEP))
    span = max(1, int(limits.max()) - lowest)
    if values.dtype.kind == "f" or span > _WHITE:
        lowest = limits.min()
        values_per_level = float(np.ptp(limits) or 1) / _WHITE
        samples = ((values - lowest) / (_WHITE * values_per_level)).astype(np.float32)
    else:
        values_per_level = 2.0 ** (span.bit_length() - 16)
        samples = ((values - lowest) / values_per_level).astype(np.uint16)
    black = float(slope * lowest + intercept)
    units_per_level = slope * values_per_level
    whole = Scale.whole(black, black + _WHITE * units_per_level)
    scale = replace(
        whole,
        is_windowed=True,
        level=_number(dataset, "WindowCenter", whole.level),
        window=max(_number(dataset, "WindowWidth", whole.window), _NARROWEST_WINDOW),
    )
    packet = _XMP.format(units_per_level, black).encode()
    return samples[..., None], Metadata(xmp=packet, scale=scale)


def _by_imagecodecs(file: BinaryIO, dataset: Any, pixels_at: int, count: int) -> Iterator[Array]:
    """The `count` frames of a file in those kinds of JPEG for which pydicom needs more packages."""
    from pydicom.encaps import generate_frames
    from pydicom.pixels import convert_color_space

    file.seek(pixels_at + _ELEMENT_HEADER_SIZE)
    for data in generate_frames(file, number_of_frames=count):
        if dataset.file_meta.TransferSyntaxUID in _JPEG_LS:
            values = imagecodecs.jpegls_decode(data)
        else:
            space = "RGB" if dataset.SamplesPerPixel == 3 else None  # which is to say, as they are
            values = imagecodecs.jpeg8_decode(data, colorspace=space, outcolorspace=space)
        if dataset.PixelRepresentation:  # They are signed: the sign must fill the spare bits.
            spare_bits = 8 * values.itemsize - dataset.BitsStored
            values = (values << spare_bits).view(f"i{values.itemsize}") >> spare_bits
        is_ycc = dataset.PhotometricInterpretation.startswith("YBR_FULL")
        yield convert_color_space(values, "YBR_FULL", "RGB") if is_ycc else values


def _frames(file: BinaryIO, dataset: Any, pixels_at: int, count: int) -> Iterator[Array]:
    """The stored values of each of `count` frames, as (height, width) or (height, width, 3).

    `pixels_at` is the byte of the file at which the element with the pixels starts.
    """
    from pydicom.pixels import iter_pixels

    if dataset.file_meta.get("TransferSyntaxUID") in _JPEG_LS + _DEEP_JPEG:
        yield from _by_imagecodecs(file, dataset, pixels_at, count)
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


def _pages(file: BinaryIO, start: int) -> Iterator[Stored]:
    """A file's frames, from the index `start` on."""
    import pydicom
    from pydicom.pixels import apply_color_lut

    with warnings.catch_warnings(action="ignore"):  # about tags that we do not use
        dataset = pydicom.dcmread(file, stop_before_pixels=True)
        if dataset.file_meta.get("TransferSyntaxUID") == pydicom.uid.DeflatedExplicitVRLittleEndian:
            file = _inflated(file)
        elif not file.read(_ELEMENT_HEADER_SIZE):
            raise Unsupported("the DICOM file holds no image, or is cut short")
        check_size(dataset.Columns, dataset.Rows)
        count = max(1, int(_number(dataset, "NumberOfFrames", 1)))
        spacing = _spacing(dataset)
        groups = len(dataset.get("PerFrameFunctionalGroupsSequence", ()))
    frames = functools.partial(_frames, file, dataset, file.tell() - _ELEMENT_HEADER_SIZE, count)
    rescales = [_rescale(dataset, frame) for frame in range(groups or 1)]
    rescale, extremes = rescales[0], None
    if len(set(rescales)) > 1 and dataset.SamplesPerPixel == 1:  # as in PET, and some MRI
        frames, rescale = functools.partial(_in_units, frames, rescales), (1, 0)
    if count > 1 and dataset.SamplesPerPixel == 1:  # All frames share one scale.
        extremes = [(values.min(), values.max()) for values in frames()]
    axis = "T" if "FrameTime" in dataset or "FrameTimeVector" in dataset else "Z"
    page = -1
    for page, values in itertools.islice(enumerate(frames()), start, count):
        if dataset.PhotometricInterpretation == "PALETTE COLOR":
            stored = Stored(apply_color_lut(values, dataset), Metadata())
        elif values.ndim == 3:
            stored = Stored(values, Metadata(), dataset.BitsStored)
        else:
            stored = Stored(
                *_grey(dataset, values, extremes or (values.min(), values.max()), rescale)
            )
        stack = Stack(axis, (count,), page) if count > 1 else None
        yield replace(stored, metadata=replace(stored.metadata, stack=stack, spacing=spacing))
    if page < count - 1:
        raise Unsupported("the DICOM file is cut short")


def _inflated(file: BinaryIO) -> BinaryIO:
    """A plain copy, in memory, of a deflated file, which pydicom cannot read frame by frame."""
    import pydicom

    file.seek(0)
    dataset = pydicom.dcmread(file)
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
    plain = io.BytesIO()
    dataset.save_as(plain)
    return plain


FORMAT = Format.of_pages(
    "DICOM", (".dcm", ".dicom"), lambda start: start[128:132] == b"DICM", (), _pages, None
)
