"""A RAW file of any kind, as an upright, cropped Raw with its metadata."""

import io
import struct
from contextlib import suppress
from dataclasses import replace

import numpy as np
from PIL import Image

from denoise_gui._base.planes import Bytes, Tile
from denoise_gui.photo import turning
from denoise_gui.photo.colour_spaces import SRGB
from denoise_gui.photo.metadata import ifd, orientation
from denoise_gui.photo.model import Metadata, Unsupported
from denoise_gui.photo.raw import completeness, exif_block, libraw
from denoise_gui.photo.raw.checks import black_level, colour
from denoise_gui.photo.raw.dng import corrections, editor_settings, reading, tags
from denoise_gui.photo.raw.dng.colour import CameraColours, made_up_tags
from denoise_gui.photo.raw.makers import undecodable
from denoise_gui.photo.raw.optics import Optics
from denoise_gui.photo.raw.sensor import Raw
from denoise_gui.photo.raw.unpacked import Unpacked

_LOOK_SIDE, _SCREEN_SIDE = 800, 2048  # of the preview: for fitting the look, and for showing it
_MOST_STOPS, _MOST_GAIN = 16, 64  # limits on a file's baseline exposure and white-balance gains


def _preview(data: bytes, side: int) -> tuple[Bytes | None, int]:
    """Return the embedded picture as it is stored, or None; and its EXIF orientation.

    The picture is RGB samples (height, width, 3), at most `side` pixels wide and high.
    """
    dng = reading.Dng.of(data)
    thumbnail, turn = libraw.thumbnail(data)
    if dng:
        turn = dng.turn
    # A DNG's own previews are decoded only if LibRaw's cannot be used.
    for find in (lambda: thumbnail, lambda: dng.preview() if dng else b""):
        with suppress(OSError, ValueError, TypeError, SyntaxError, Image.DecompressionBombError):
            picture = find()
            image: Image.Image
            if isinstance(picture, bytes):
                image = Image.open(io.BytesIO(picture))
            else:
                image = Image.fromarray(picture)
            image.thumbnail((side, side), reducing_gap=1)
            return np.asarray(image.convert("RGB")), turn
    return None, turn


def embedded_preview(data: bytes, side: int = _SCREEN_SIDE) -> Bytes | None:
    """Return the camera's own picture as upright RGB samples (height, width, 3), or None.

    It is at most `side` pixels wide and high.
    """
    samples, turn = _preview(data, side)
    return None if samples is None else turning.turn(samples, turn)


def _unpack(data: bytes, dng: reading.Dng | None, demosaic: bool) -> Unpacked:
    """Read a DNG by its tags where that can be done, and anything else with LibRaw."""
    if dng is None:
        return libraw.unpack(data, None, demosaic)
    try:
        unpacked = reading.unpack(dng, demosaic)
    except (Unsupported, MemoryError):
        raise
    except Exception:  # LibRaw knows some makers' departures from the specification.
        with suppress(Unsupported):
            return libraw.unpack(data, dng, demosaic)
        raise
    return unpacked or libraw.unpack(data, dng, demosaic)


def _noise_profile(dng: reading.Dng) -> tuple[tuple[float, float], ...]:
    """Return a DNG's NoiseProfile as pairs (a, b), or none if it is missing or unbelievable.

    The variance of light x, on the 0..1 scale, is a·x + b.
    """
    _, image = dng.sensor_image
    values = image.numbers(tags.NOISE_PROFILE, dng.main.numbers(tags.NOISE_PROFILE)).tolist()
    pairs = tuple(zip(values[::2], values[1::2], strict=False))
    return pairs if all(0 < a < 1 and -1 < b < 1 for a, b in pairs) else ()


def _described(raw: Raw) -> Raw:
    """Return a photo with the temperature of its light, and with colour tags if it has none."""
    if len(raw.gains) == 1:
        return raw
    passed_on = raw.for_editors
    colours = CameraColours(ifd.Values(passed_on.main, passed_on.order))
    if colours.is_known:
        return replace(raw, kelvin=colours.kelvin(1 / raw.balance))
    main = passed_on.main | made_up_tags(raw.to_srgb, raw.balance, passed_on.order)
    return replace(raw, for_editors=replace(passed_on, main=main))


def decode(data: bytes, demosaic: bool = True) -> tuple[Raw, Metadata]:
    """Decode a RAW file's bytes to its sensor's data and its metadata. Raises Unsupported.

    Without `demosaic`, only the Raw's `original` is of use.
    """
    try:
        return _decoded(data, demosaic)
    except (Unsupported, MemoryError):
        raise
    except Exception as error:  # Damaged tags and data raise all kinds of things.
        raise Unsupported(f"the RAW file is damaged or not supported ({error})") from error


def _decoded(data: bytes, demosaic: bool) -> tuple[Raw, Metadata]:
    completeness.check(data)
    undecodable.check(data)
    dng = reading.Dng.of(data)
    unpacked = _unpack(data, dng, demosaic)
    turn, notes = unpacked.turn, list(unpacked.notes)
    whole = unpacked.working.turned(turn)
    crop = turning.turn_area(unpacked.crop, unpacked.working.counts.shape, turn)
    frame = Tile(0, 0, *whole.counts.shape[:2]).relative_to(crop)
    try:
        optics = corrections.optics_of(
            unpacked.sensor_maps, unpacked.lens_opcodes, unpacked.working, turn, frame
        )
        makers_optics = corrections.optics_of(
            (), unpacked.makers_opcodes, unpacked.working, turn, frame
        )
    except (ValueError, IndexError, struct.error):
        optics = makers_optics = Optics()
        notes.append("Its lens corrections are damaged, and are not applied.")
    block, xmp = exif_block.find(data)
    block = block or unpacked.exif
    stops = unpacked.stops
    if dng:
        stops = dng.main.first(tags.BASELINE_EXPOSURE) - editor_settings.stops_of_the_look(xmp)
    framing = unpacked.framing and turning.turn_area(
        unpacked.framing, unpacked.working.counts.shape, turn
    )
    raw = Raw(
        original=whole if unpacked.original is unpacked.working else unpacked.original.turned(turn),
        working=whole.cropped(crop),
        balance=np.minimum(unpacked.balance, _MOST_GAIN).astype(np.float32),
        to_srgb=np.asarray(unpacked.to_srgb, np.float32),
        camera=exif_block.camera_of(block, unpacked.iso),
        whole=whole,
        crop=crop,
        framing=framing and framing.relative_to(crop),
        orientation=turn,
        noise_tag=_noise_profile(dng) if dng else (),
        stops=float(np.clip(stops or 0, -_MOST_STOPS, _MOST_STOPS)),
        states_stops=stops is not None,
        optics=optics,
        makers_optics=makers_optics,
        for_editors=unpacked.for_editors,
        preview=embedded_preview(data, _LOOK_SIDE),
        notes=tuple(notes),
        kelvin=None,
    )
    if doubts := unpacked.doubts:
        raw = black_level.checked(raw, doubts.masked)
        if demosaic:
            raw = colour.checked(raw, doubts.knows_matrix, doubts.knows_balance)
    if raw.framing:
        raw = raw.with_note(
            "Saving crops it to the camera's aspect ratio, unless you choose the whole frame."
        )
    raw = _described(raw)
    metadata = Metadata(icc=b"" if whole.colours == "Y" else SRGB.profile, exif=block, xmp=xmp)
    return raw, orientation.mark_upright(metadata, crop.height, crop.width)
