"""Writing DNG, so that people can carry on in their own RAW editor."""

from typing import Any, BinaryIO, Literal

import numpy as np
import tifffile

from denoise_gui._planes import Floats
from denoise_gui.photo.metadata import exif, orientation
from denoise_gui.photo.model import Metadata
from denoise_gui.photo.raw.develop import undevelop
from denoise_gui.photo.raw.sensor import Counts, Raw
from denoise_gui.photo.raw.tags import GEOMETRY_TAGS

SRGB_TO_XYZ = np.array(
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]]
)
_BYTE, _ASCII, _SHORT, _LONG, _RATIONAL, _UNDEFINED, _SIGNED_RATIONAL = 1, 2, 3, 4, 5, 7, 10
_COLOUR_MATRIX, _ILLUMINANT, _NEUTRAL, _BASELINE_EXPOSURE = 50721, 50778, 50728, 50730
_D65 = 21
_UNDO_TURN = {6: 8, 8: 6}  # The other orientations undo themselves.


def rationals(values: Any, denominator: int = 10_000) -> list[int]:
    return [
        part for value in np.ravel(values) for part in (round(value * denominator), denominator)
    ]


def colour_tags(own: dict[int, Any], from_xyz: Any, balance: Any, to_srgb: Any) -> dict[int, Any]:
    """A DNG's `own` tags, completed from LibRaw's XYZ-to-camera matrix or else from `to_srgb`."""
    if not from_xyz.any():
        from_xyz = np.linalg.inv(SRGB_TO_XYZ @ to_srgb @ np.diag(balance / balance[1]))
    made = {_NEUTRAL: (_RATIONAL, rationals(balance[1] / balance, 1_000_000))}
    if _COLOUR_MATRIX not in own:
        made |= {
            _COLOUR_MATRIX: (_SIGNED_RATIONAL, rationals(from_xyz)),
            _ILLUMINANT: (_SHORT, [_D65]),
        }
    return made | own


def _layout_tags(raw: Raw, mosaic_shape: tuple[int, ...] | None, back: int) -> dict[int, Any]:
    """The levels, and a mosaic's pattern as it lies after being turned back."""
    recording = raw.working
    if mosaic_shape is None:
        black = recording.black[recording.plane_colours]
        return {
            50714: (_RATIONAL, rationals(black, 100)),
            50717: (_LONG, [int(recording.white)] * len(black)),
        }
    # A corner with the mosaic's own parities turns as the whole mosaic does.
    corner = np.tile(recording.pattern, (2, 2))[
        : 2 + mosaic_shape[0] % 2, : 2 + mosaic_shape[1] % 2
    ]
    pattern = orientation.turn(corner, back)[:2, :2].ravel()
    return {
        33421: (_SHORT, [2, 2]),
        33422: (_BYTE, bytes("RGB".index(recording.colours[index]) for index in pattern)),
        50713: (_SHORT, [2, 2]),
        50714: (_RATIONAL, rationals(recording.black[pattern], 100)),
        50717: (_LONG, [int(recording.white)]),
    }


def encode(
    file: BinaryIO,
    raw: Raw,
    counts: Counts | None,
    pixels: Floats,
    metadata: Metadata,
    stops: float,
) -> None:
    """`counts` at the sensor's own levels, to be shown `stops` brighter; or else the `pixels`."""
    back, tags = _UNDO_TURN.get(raw.orientation, raw.orientation), dict(raw.dng_tags)
    is_mosaic = counts is not None and raw.working.is_bayer
    if counts is None:
        counts, stops = undevelop(raw, pixels, stops), 0
        tags = {tag: value for tag, value in tags.items() if tag not in GEOMETRY_TAGS}
        tags[50717] = (_LONG, [65535] * (3 if counts.ndim == 3 else 1))
    else:
        tags |= _layout_tags(raw, counts.shape if is_mosaic else None, back)
    if raw.working.colours == "Y":
        tags = {
            t: v for t, v in tags.items() if t in {50714, 50717, _BASELINE_EXPOSURE, *GEOMETRY_TAGS}
        }
    above, below = tags.get(_BASELINE_EXPOSURE, (0, [0, 1]))[1][:2]
    tags |= {
        exif.ORIENTATION: (_SHORT, [raw.orientation]),
        50706: (_BYTE, bytes([1, 4, 0, 0])),
        50707: (_BYTE, bytes([1, 3, 0, 0])),
        50708: (_ASCII, (raw.camera.name or "Unknown camera").encode("ascii", "replace") + b"\0"),
        _BASELINE_EXPOSURE: (_SIGNED_RATIONAL, rationals(above / (below or 1) + stops)),
        700: (_BYTE, orientation.in_xmp(metadata.xmp, raw.orientation)),
        exif.RESERVED_TAG: (_UNDEFINED, bytes(len(metadata.exif))),
    }
    extra = [
        (tag, kind, len(values) // (2 if kind in (_RATIONAL, _SIGNED_RATIONAL) else 1),
         bytes(values) if kind == _UNDEFINED else values, True)
        for tag, (kind, values) in tags.items() if len(values)
    ]  # fmt: skip
    order: Literal["<", ">"] = ">" if metadata.exif.startswith(b"MM") else "<"
    tifffile.imwrite(
        file, orientation.turn(counts, back), byteorder=order, metadata=None, software=False,
        photometric="rgb" if counts.ndim == 3 else "minisblack", subfiletype=0, extratags=extra,
    )  # fmt: skip
    # tifffile has its own idea of how many samples these two kinds have.
    file.seek(0)
    with tifffile.TiffFile(file, name="photo.dng") as written:
        written.pages.first.tags["PhotometricInterpretation"].overwrite(
            32803 if is_mosaic else 34892
        )
    if metadata.exif:
        exif.embed(file, metadata.exif)
