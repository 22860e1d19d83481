"""DICOM in, through pydicom. Nothing about the patient is carried to the output."""

import warnings
from typing import Any, BinaryIO

import numpy as np

from denoise_gui.photo.formats.declaration import Format, Stored, further_images
from denoise_gui.photo.model import Metadata, Scale, Unsupported, check_size

_XMP = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    '<rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:description><rdf:Alt>'
    '<rdf:li xml:lang="x-default">DICOM value = {:.10g} * 16-bit sample + {:.10g}</rdf:li>'
    "</rdf:Alt></dc:description></rdf:Description></rdf:RDF></x:xmpmeta>"
)


def _first(dataset: Any, keyword: str, otherwise: float) -> float:
    value = dataset.get(keyword)
    return otherwise if value in (None, "") else float(np.ravel(value)[0])


def _grey(dataset: Any, values: Any, notes: tuple[str, ...]) -> Stored:
    """Shifted to start near 0, and doubled until they fill 16 bits. No value is lost."""
    slope, intercept = _first(dataset, "RescaleSlope", 1), _first(dataset, "RescaleIntercept", 0)
    values = values.astype(np.float64 if values.dtype.kind == "f" else np.int64)
    if dataset.PhotometricInterpretation == "MONOCHROME1":
        values, slope = -values, -slope
    lowest = int(min(0, values.min() // 256 * 256))
    span = max(1, int(values.max()) - lowest)
    if values.dtype.kind == "f" or span > 65535:
        lowest, unit = values.min(), float(np.ptp(values) or 1) / 65535
        samples = ((values - lowest) / (65535 * unit)).astype(np.float32)
    else:
        unit = 2.0 ** (span.bit_length() - 16)
        samples = ((values - lowest) / unit).astype(np.uint16)
    black, step = slope * lowest + intercept, slope * unit
    white = black + 65535 * step
    centre = _first(dataset, "WindowCenter", (black + white) / 2)
    scale = Scale(
        black, white, centre, max(_first(dataset, "WindowWidth", abs(white - black)), 1e-6)
    )
    xmp = _XMP.format(step, black).encode()
    return Stored(samples[..., None], Metadata(xmp=xmp, scale=scale), notes=notes)


def _decode(file: BinaryIO) -> Stored:
    import pydicom
    from pydicom.pixels import apply_color_lut, pixel_array

    with warnings.catch_warnings(action="ignore"):  # about tags that we do not use
        dataset = pydicom.dcmread(file)
        if not {"PixelData", "FloatPixelData", "DoubleFloatPixelData"} & set(dataset.dir()):
            raise Unsupported("the DICOM file holds no image, or is cut short")
        check_size(dataset.Columns, dataset.Rows)
        try:
            values = pixel_array(dataset, index=0)
        except RuntimeError as error:  # Its message names the packages that would decode it.
            raise Unsupported(" ".join(str(error).split())) from None
        notes = further_images(int(_first(dataset, "NumberOfFrames", 1)))
        if dataset.PhotometricInterpretation == "PALETTE COLOR":
            return Stored(apply_color_lut(values, dataset), Metadata(), notes=notes)
        if values.ndim == 3:
            return Stored(values, Metadata(), dataset.BitsStored, notes=notes)
        return _grey(dataset, values, notes)


FORMAT = Format(
    "DICOM", (".dcm", ".dicom"), lambda start: start[128:132] == b"DICM", (), _decode, None
)
