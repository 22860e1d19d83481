"""Writing DNG, so that people can carry on in their own RAW editor.

Whatever the source holds for an editor is either in the samples or passed on, and never both.
"""

import struct
from collections.abc import Callable
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from denoise_gui._base.planes import Tile
from denoise_gui.photo import turning
from denoise_gui.photo.metadata import ifd, orientation
from denoise_gui.photo.metadata.ifd import Fields
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw import white_balance
from denoise_gui.photo.raw.develop import camera_look
from denoise_gui.photo.raw.dng import compact, editor_settings, opcodes, resampling, tags
from denoise_gui.photo.raw.dng.container import Container
from denoise_gui.photo.raw.makers import adobe_names, sony_lens
from denoise_gui.photo.raw.sensor import Raw, Recording

KINDS = MOSAIC, LINEAR, COMPACT = "mosaic", "linear", "compact"
_OLDEST_READER = bytes([1, 4, 0, 0])  # the version of DNG that a reader must know


def _levels(recording: Recording) -> Fields:
    """Return the tags for a recording's black and white levels, and for any pattern."""
    side, letters = len(recording.pattern), recording.letters
    fields: Fields = {
        tags.BLACK_SIZE: (ifd.SHORT, [side, side]),
        tags.BLACK: (ifd.RATIONAL, recording.black[recording.plane_colours]),
        tags.WHITE: (ifd.LONG, [recording.white] * (len(letters) // side**2)),
    }
    if side > 1:
        fields[tags.PATTERN_SIZE] = ifd.SHORT, [side, side]
        fields[tags.PATTERN] = ifd.BYTE, bytes(map("RGB".index, letters))
        fields[tags.PLANE_COLOURS] = ifd.BYTE, bytes(range(3))
        fields[tags.LAYOUT] = ifd.SHORT, 1
    return fields


def _crop(raw: Raw, back: int) -> Fields:
    """Return the tags for the camera's crop, if any. The orientation `back` undoes the file's."""
    crop = turning.turn_area(raw.crop, raw.whole.counts.shape, back)
    if raw.crop == Tile(0, 0, *raw.whole.counts.shape[:2]):
        return {}
    return {
        tags.CROP_ORIGIN: (ifd.LONG, [crop.left, crop.top]),
        tags.CROP_SIZE: (ifd.LONG, [crop.width, crop.height]),
    }


def _framing(raw: Raw, back: int) -> Fields:
    """Return the tag for the camera's aspect ratio, as a crop that an editor lets the user undo."""
    if raw.framing is None:
        return {}
    size = raw.working.counts.shape
    frame = turning.turn_area(Tile(0, 0, *size[:2]), size, back)
    edges = np.divide(turning.turn_area(raw.framing, size, back), [frame.height, frame.width] * 2)
    return {tags.USER_CROP: (ifd.RATIONAL, edges)}


def _stops_of_the_look(photo: Photo, raw: Raw) -> float:
    """Return the exposure that makes an editor's picture about as bright as the camera's.

    It is 0 where the maker says what is needed, since that is in `raw.stops`.
    """
    if not raw.states_stops and (look := camera_look(raw)):
        return round(look.stops_over_an_editor(), 2)
    return editor_settings.stops_of_the_look(photo.metadata.xmp) if raw.states_stops else 0


def _xmp(photo: Photo, raw: Raw, kind: str, stops_of_the_look: float) -> bytes:
    """Return the photo's XMP, with the settings that keep an editor from doing our work again."""
    treatment = photo.treatment
    is_sharpened = treatment.soft_light is not None and (kind != MOSAIC or photo.is_grey)
    packet = photo.metadata.xmp and orientation.set_in_xmp(photo.metadata.xmp, raw.orientation)
    packet = editor_settings.with_work_done(packet, treatment.strength > 0, is_sharpened)
    if stops_of_the_look:
        packet = editor_settings.with_stops_of_the_look(packet, stops_of_the_look)
    return packet


def _main_fields(photo: Photo, raw: Raw, kind: str) -> Fields:
    """Return the tags that we set in the main directory, over those passed on from the source."""
    source = raw.for_editors.main
    development = photo.treatment.development
    source_version = source[tags.VERSION].value if tags.VERSION in source else b""
    oldest_reader = compact.VERSION if kind == COMPACT else _OLDEST_READER
    stops_of_the_look = _stops_of_the_look(photo, raw)
    stops = raw.stops + stops_of_the_look + development.exposure
    fields: Fields = {
        tags.ORIENTATION: (ifd.SHORT, raw.orientation),
        tags.VERSION: (ifd.BYTE, max(oldest_reader, source_version)),
        tags.BACKWARD_VERSION: (ifd.BYTE, oldest_reader),
        tags.BASELINE_EXPOSURE: (ifd.SIGNED_RATIONAL, stops),
    }
    if tags.UNIQUE_MODEL not in source:
        name = adobe_names.unique_model(raw.camera).encode("ascii", "replace")
        fields[tags.UNIQUE_MODEL] = ifd.ASCII, name + b"\0"
    if packet := _xmp(photo, raw, kind, stops_of_the_look):
        fields[tags.XMP] = ifd.BYTE, packet
    has_balance = tags.NEUTRAL in source or tags.WHITE_XY in source
    as_shot = has_balance and not (development.temperature or development.tint)
    if len(raw.gains) == 3 and not as_shot:
        balance = raw.balance * white_balance.shift(raw, development.temperature, development.tint)
        fields[tags.NEUTRAL] = ifd.RATIONAL, balance[1] / balance
    return fields


def _without_fringe_data(image: ifd.Directory, order: str) -> ifd.Directory:
    """Return the sensor image's tags without any correction of chromatic aberration.

    An editor would apply it to samples that are corrected already.
    """
    image = dict(sony_lens.without_fringes(image))
    if tags.OPCODES_3 in image:
        try:
            steps = map(opcodes.without_fringes, opcodes.parse(image[tags.OPCODES_3].value))
        except (ValueError, struct.error):  # No reader can apply a damaged list.
            return image
        image[tags.OPCODES_3] = ifd.entry(ifd.UNDEFINED, opcodes.pack(steps), order)
    return image


def _proposed_kind(photo: Photo, raw: Raw) -> str:
    """Return MOSAIC where a Bayer mosaic was denoised, or left alone; otherwise LINEAR."""
    was_mosaic = raw.working.is_bayer and photo.treatment.from_mosaic
    return MOSAIC if was_mosaic and not photo.treatment.retouched else LINEAR


def _fits_a_mosaic_dng(recording: Recording) -> bool:
    """Whether a recording is Bayer, X-Trans or monochrome."""
    return recording.rgb_pattern is not None or recording.colours == "Y"


def obstacle(photo: Photo, kind: str | None) -> str:
    """Return why a RAW photo cannot become this kind of DNG, or "" if it can."""
    assert photo.raw is not None
    treatment, recording = photo.treatment, photo.raw.working
    development = treatment.development
    is_plain = development.look == "plain" and development.colour_space == "srgb"
    if treatment.retouched and not is_plain:
        return "a DNG holds no look, and these pixels cannot be parted from theirs; use look=plain"
    has_mosaic = _fits_a_mosaic_dng(recording) or photo.raw.frames_pattern is not None
    if kind == MOSAIC and (treatment.retouched or not has_mosaic):
        return "it has no Bayer or X-Trans mosaic, so only a linear DNG can be made"
    if kind == COMPACT and recording.ceiling > 1:
        return "it is brighter than white in places, which only a linear or mosaic DNG holds"
    return ""


def prepare(photo: Photo, kind: str | None) -> Callable[[BinaryIO], list[str]]:
    """Work out a RAW photo's DNG, and return the function that writes it to a file.

    `kind` is one of KINDS, or None for the one that suits what was done to the photo.
    """
    raw = photo.raw
    assert raw is not None
    back = turning.inverse(raw.orientation)  # A DNG is stored as the sensor lay.
    source = raw.for_editors
    if photo.treatment.in_register:
        source = replace(source, image=_without_fringe_data(source.image, source.order))
    kind = kind or _proposed_kind(photo, raw)
    is_compact = kind == COMPACT
    main = _main_fields(photo, raw, kind)
    image = _crop(raw, back)
    unfit: set[int] = set()  # the source's tags that would not be true of the new samples
    if photo.treatment.retouched:  # The pixels are cropped and corrected already.
        recording = resampling.of_pixels(photo, as_integers=is_compact)
        image = {}
        unfit = {*tags.GEOMETRY, tags.GREEN_SPLIT}
    elif kind == MOSAIC or (kind == LINEAR and raw.working.colours == "Y"):
        recording = resampling.as_recorded(photo)
    else:  # The mosaic's gain maps go into the samples.
        recording = resampling.as_linear(photo, as_integers=is_compact)
        unfit = {tags.OPCODES_2, tags.GREEN_SPLIT}
    recording = recording.turned(back)
    if photo.size == raw.working.counts.shape[:2]:
        image |= _framing(raw, back)
    if photo.treatment.strength:  # At 1, an editor is to add none of its own.
        image[tags.NOISE_REDUCTION] = ifd.RATIONAL, min(1, photo.treatment.strength)
    if tags.NEUTRAL in main:
        unfit.add(tags.WHITE_XY)

    def joined(directory: ifd.Directory, fields: Fields) -> ifd.Directory:
        kept = {tag: entry for tag, entry in directory.items() if tag not in unfit}
        return kept | {tag: ifd.entry(*field, source.order) for tag, field in fields.items()}

    passed_on = replace(
        source,
        main=joined(source.main, main),
        image=joined(source.image, image | _levels(recording)),
    )
    photometric = tags.MOSAIC_DATA if recording.pattern.size > 1 else tags.LINEAR_DATA
    preview = turning.turn(resampling.preview(photo), back)
    return Container(
        np.atleast_3d(recording.counts),
        photometric,
        preview,
        passed_on,
        photo.metadata.exif,
        is_compact,
    ).write
