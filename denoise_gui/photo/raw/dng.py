"""Writing DNG, so that people can carry on in their own RAW editor."""

from collections.abc import Callable
from functools import partial
from typing import Any, BinaryIO, Literal

import numpy as np
import tifffile

from denoise_gui._planes import Tile
from denoise_gui.photo.metadata import exif, orientation
from denoise_gui.photo.model import Metadata, Photo
from denoise_gui.photo.raw import resampling, white_balance
from denoise_gui.photo.raw.sensor import Counts, Raw
from denoise_gui.photo.raw.tags import GEOMETRY_TAGS

SRGB_TO_XYZ = np.array(
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]]
)
_BYTE, _ASCII, _SHORT, _LONG, _RATIONAL, _UNDEFINED, _SIGNED_RATIONAL = 1, 2, 3, 4, 5, 7, 10
_COLOUR_MATRIX, _ILLUMINANT, _NEUTRAL, _BASELINE_EXPOSURE = 50721, 50778, 50728, 50730
KINDS = MOSAIC, LINEAR = "mosaic", "linear"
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


def _layout_tags(raw: Raw, mosaic_shape: tuple[int, ...], back: int) -> dict[int, Any]:
    """The levels, and the pattern as it lies after being turned back."""
    recording, side = raw.working, len(raw.working.pattern)
    # A corner with the mosaic's own remainders turns as the whole mosaic does.
    corner = recording.over(
        Tile(0, 0, *(side + size % side for size in mosaic_shape)), recording.pattern
    )
    pattern = orientation.turn(corner, back)[:side, :side].ravel()
    return {
        33421: (_SHORT, [side, side]),
        33422: (_BYTE, bytes("RGB".index(recording.colours[index]) for index in pattern)),
        50713: (_SHORT, [side, side]),
        50714: (_RATIONAL, rationals(recording.black[pattern], 100)),
        50717: (_LONG, [int(recording.white)]),
    }


def proposed_kind(photo: Photo) -> str:
    """What a DNG is unless the user says: a mosaic only where a Bayer mosaic was denoised."""
    was_mosaic = photo.raw and photo.raw.working.is_bayer and photo.treatment.from_mosaic
    return MOSAIC if was_mosaic and not photo.treatment.retouched else LINEAR


def obstacle(photo: Photo, kind: str | None) -> str:
    """Why a RAW photo cannot become this kind of DNG, if it cannot."""
    assert photo.raw is not None
    development, recording = photo.treatment.development, photo.raw.working
    if photo.treatment.retouched and (development.look, development.colour_space) != (
        "plain",
        "srgb",
    ):
        return "a DNG holds no look, and these pixels cannot be parted from theirs; use look=plain"
    if kind == MOSAIC and recording.rgb_pattern is None and recording.colours != "Y":
        return "it has no Bayer or X-Trans mosaic, so only a linear DNG can be made"
    return ""


def prepare(photo: Photo, kind: str | None) -> Callable[[BinaryIO], list[str]]:
    """Works out the samples, and returns what writes them."""
    raw, development = photo.raw, photo.treatment.development
    assert raw is not None
    back, tags = _UNDO_TURN.get(raw.orientation, raw.orientation), dict(raw.dng_tags)
    is_mosaic = (kind or proposed_kind(photo)) == MOSAIC and raw.working.rgb_pattern is not None
    if is_mosaic:
        counts = resampling.as_mosaic(photo)
        tags |= _layout_tags(raw, counts.shape, back)
    elif raw.working.colours == "Y":
        counts = resampling.as_mosaic(photo)
        tags = {tag: tags[tag] for tag in tags.keys() & {_BASELINE_EXPOSURE, *GEOMETRY_TAGS}}
        tags |= {
            50714: (_RATIONAL, rationals(raw.working.black[0], 100)),
            50717: (_LONG, [int(raw.working.white)]),
        }
    else:
        counts = resampling.as_linear(photo)
        tags = {tag: value for tag, value in tags.items() if tag not in GEOMETRY_TAGS}
        tags[50717] = (_LONG, [65535] * 3)
    if len(raw.gains) == 3 and (development.temperature or development.tint):
        balance = raw.balance * white_balance.shift(raw, development.temperature, development.tint)
        tags[_NEUTRAL] = _RATIONAL, rationals(balance[1] / balance, 1_000_000)
    above, below = tags.get(_BASELINE_EXPOSURE, (0, [0, 1]))[1][:2]
    tags |= {
        exif.ORIENTATION: (_SHORT, [raw.orientation]),
        50706: (_BYTE, bytes([1, 4, 0, 0])),
        50707: (_BYTE, bytes([1, 3, 0, 0])),
        50708: (_ASCII, (raw.camera.name or "Unknown camera").encode("ascii", "replace") + b"\0"),
        _BASELINE_EXPOSURE: (
            _SIGNED_RATIONAL,
            rationals(above / (below or 1) + development.exposure),
        ),
        700: (_BYTE, orientation.in_xmp(photo.metadata.xmp, raw.orientation)),
    }
    return partial(_encode, orientation.turn(counts, back), tags, photo.metadata, is_mosaic)


def _encode(
    counts: Counts, tags: dict[int, Any], metadata: Metadata, is_mosaic: bool, file: BinaryIO
) -> list[str]:
    tags = tags | {exif.RESERVED_TAG: (_UNDEFINED, bytes(len(metadata.exif)))}
    extra = [
        (tag, kind, len(values) // (2 if kind in (_RATIONAL, _SIGNED_RATIONAL) else 1),
         bytes(values) if kind == _UNDEFINED else values, True)
        for tag, (kind, values) in tags.items() if len(values)
    ]  # fmt: skip
    order: Literal["<", ">"] = ">" if metadata.exif.startswith(b"MM") else "<"
    tifffile.imwrite(
        file, counts, byteorder=order, metadata=None, software=False,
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
    return []
