"""Writing DNG, so that people can carry on in their own RAW editor.

Whatever the source holds for an editor is either in the samples or passed on, and never both.
"""

import struct
from collections.abc import Callable
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from denoise_gui._base.planes import Tile
from denoise_gui.photo import turning
from denoise_gui.photo.metadata import ifd, orientation
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw import sony_lens, white_balance
from denoise_gui.photo.raw.dng import opcodes, resampling, tags
from denoise_gui.photo.raw.dng.container import Container, Fields
from denoise_gui.photo.raw.sensor import Raw, Recording

KINDS = MOSAIC, LINEAR = "mosaic", "linear"
_OLDEST_READER = bytes([1, 4, 0, 0])


def _levels(recording: Recording) -> Fields:
    side, letters = len(recording.pattern), recording.letters
    fields: Fields = {
        tags.BLACK_SIZE: (ifd.SHORT, [side, side]),
        tags.BLACK: (ifd.RATIONAL, recording.black[recording.plane_colours]),
        tags.WHITE: (ifd.LONG, [recording.white] * (len(letters) // side**2)),
    }
    if side > 1:
        fields[tags.PATTERN_SIZE] = ifd.SHORT, [side, side]
        fields[tags.PATTERN] = ifd.BYTE, bytes(map("RGB".index, letters))
        fields[tags.PLANE_COLOURS], fields[tags.LAYOUT] = (
            (ifd.BYTE, bytes(range(3))),
            (ifd.SHORT, 1),
        )
    return fields


def _crop(raw: Raw, back: int) -> Fields:
    crop = turning.turn_area(raw.crop, raw.whole.counts.shape, back)
    if raw.crop == Tile(0, 0, *raw.whole.counts.shape[:2]):
        return {}
    return {
        tags.CROP_ORIGIN: (ifd.LONG, [crop.left, crop.top]),
        tags.CROP_SIZE: (ifd.LONG, [crop.width, crop.height]),
    }


def _main_fields(photo: Photo, raw: Raw) -> Fields:
    own, done = raw.for_editors.main, photo.treatment.development
    fields: Fields = {
        tags.ORIENTATION: (ifd.SHORT, raw.orientation),
        tags.VERSION: (
            ifd.BYTE,
            max(_OLDEST_READER, own[tags.VERSION].value if tags.VERSION in own else b""),
        ),
        tags.BACKWARD_VERSION: (ifd.BYTE, _OLDEST_READER),
        tags.BASELINE_EXPOSURE: (ifd.SIGNED_RATIONAL, raw.stops + done.exposure),
    }
    if tags.UNIQUE_MODEL not in own:
        name = (raw.camera.name or "Unknown camera").encode("ascii", "replace")
        fields[tags.UNIQUE_MODEL] = ifd.ASCII, name + b"\0"
    if photo.metadata.xmp:
        fields[tags.XMP] = ifd.BYTE, orientation.in_xmp(photo.metadata.xmp, raw.orientation)
    as_shot = own.keys() & {tags.NEUTRAL, tags.WHITE_XY} and not (done.temperature or done.tint)
    if len(raw.gains) == 3 and not as_shot:
        balance = raw.balance * white_balance.shift(raw, done.temperature, done.tint)
        fields[tags.NEUTRAL] = ifd.RATIONAL, balance[1] / balance
    return fields


def _without_fringe_data(image: ifd.Directory, order: str) -> ifd.Directory:
    """An editor would apply it to samples that are corrected already."""
    image = dict(sony_lens.without_fringes(image))
    if tags.OPCODES_3 in image:
        try:
            steps = map(opcodes.without_fringes, opcodes.parse(image[tags.OPCODES_3].value))
        except (ValueError, struct.error):  # No reader can apply a damaged list.
            return image
        image[tags.OPCODES_3] = ifd.entry(ifd.UNDEFINED, opcodes.pack(steps), order)
    return image


def _proposed_kind(photo: Photo, raw: Raw) -> str:
    """A mosaic only where a Bayer mosaic was denoised, or nothing was."""
    was_mosaic = raw.working.is_bayer and photo.treatment.from_mosaic
    return MOSAIC if was_mosaic and not photo.treatment.retouched else LINEAR


def obstacle(photo: Photo, kind: str | None) -> str:
    """Why a RAW photo cannot become this kind of DNG, if it cannot."""
    assert photo.raw is not None
    treatment, recording = photo.treatment, photo.raw.working
    if treatment.retouched and (treatment.development.look, treatment.development.colour_space) != (
        "plain",
        "srgb",
    ):
        return "a DNG holds no look, and these pixels cannot be parted from theirs; use look=plain"
    if kind == MOSAIC and (
        treatment.retouched or (recording.rgb_pattern is None and recording.colours != "Y")
    ):
        return "it has no Bayer or X-Trans mosaic, so only a linear DNG can be made"
    return ""


def prepare(photo: Photo, kind: str | None) -> Callable[[BinaryIO], list[str]]:
    """Works out the samples, and returns what writes them."""
    raw = photo.raw
    assert raw is not None
    back, source = turning.inverse(raw.orientation), raw.for_editors
    if photo.treatment.in_register:
        source = replace(source, image=_without_fringe_data(source.image, source.order))
    main, image, unfit = _main_fields(photo, raw), _crop(raw, back), set[int]()
    if photo.treatment.retouched:  # The pixels are cropped and corrected already.
        recording, image, unfit = (
            resampling.of_pixels(photo),
            {},
            {*tags.GEOMETRY, tags.GREEN_SPLIT},
        )
    elif raw.working.colours == "Y" or (kind or _proposed_kind(photo, raw)) == MOSAIC:
        recording = resampling.as_recorded(photo)
    else:  # The mosaic's gain maps go into the samples.
        recording, unfit = resampling.as_linear(photo), {tags.OPCODES_2, tags.GREEN_SPLIT}
    recording = recording.turned(back)
    unfit |= {tags.WHITE_XY} if tags.NEUTRAL in main else set()

    def joined(own: ifd.Directory, fields: Fields) -> ifd.Directory:
        kept = {tag: one for tag, one in own.items() if tag not in unfit}
        return kept | {tag: ifd.entry(*field, source.order) for tag, field in fields.items()}

    passed_on = replace(
        source,
        main=joined(source.main, main),
        image=joined(source.image, image | _levels(recording)),
    )
    photometric = tags.MOSAIC_DATA if recording.pattern.size > 1 else tags.LINEAR_DATA
    preview: Any = turning.turn(resampling.preview(photo), back)
    return Container(
        np.atleast_3d(recording.counts), photometric, preview, passed_on, photo.metadata.exif
    ).write
