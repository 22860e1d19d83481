"""Reading a DNG by its tags. LibRaw would rescale float data, and knows few of the opcodes."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.planes import Tile
from denoise_gui.photo.colour_spaces import SRGB
from denoise_gui.photo.metadata import ifd
from denoise_gui.photo.model import Unsupported, check_size
from denoise_gui.photo.raw import unpacked
from denoise_gui.photo.raw.dng import corrections, opcodes, samples, tags
from denoise_gui.photo.raw.dng.tags import ForEditors
from denoise_gui.photo.raw.unpacked import Unpacked

_REDUCED = 1
_FURTHER_IMAGES = {
    4: "transparency mask",
    8: "depth map",
    16: "enhanced image",
    0x10004: "subject masks",
}
_MOST_PREVIEW_PIXELS = 20_000_000


@dataclass(frozen=True)
class Dng:
    data: bytes
    main: ifd.Values
    images: dict[int, ifd.Values]  # by position

    @classmethod
    def of(cls, data: bytes) -> "Dng | None":
        with suppress(ValueError):
            tiff = ifd.Structure(data)
            if tags.VERSION in (main := tiff.directory(tiff.first)):
                images = {at: ifd.Values(one, tiff.order) for at, one in tiff.images().items()}
                return cls(data, ifd.Values(main, tiff.order), images)
        return None

    @property
    def turn(self) -> int:
        turn = int(self.main.first(tags.ORIENTATION, 1))
        return turn if 1 <= turn <= 8 else 1

    @property
    def sensor_image(self) -> tuple[int, ifd.Values]:
        """Its position and its tags."""
        for position, image in self.images.items():
            is_sensor = image.first(tags.PHOTOMETRIC) in (tags.MOSAIC_DATA, tags.LINEAR_DATA)
            if is_sensor and not image.first(tags.SUBFILE_TYPE):
                return position, image
        raise Unsupported("the RAW file is damaged: it is cut short, or holds no sensor data")

    def preview(self) -> Any:
        """Samples of the largest one that can be decoded; else b"". LibRaw is quicker with JPEG."""
        sizes = {
            position: image.first(tags.WIDTH) * image.first(tags.HEIGHT)
            for position, image in self.images.items()
            if int(image.first(tags.SUBFILE_TYPE)) & _REDUCED
            and image.first(tags.PHOTOMETRIC) in (2, 6)
        }
        for position in sorted(sizes, key=sizes.__getitem__, reverse=True):
            with suppress(Exception):  # Decoders raise all kinds of things.
                if sizes[position] < _MOST_PREVIEW_PIXELS:
                    found = samples.stored_samples(self.data, position, self.images[position])
                    return (found[..., :3] >> 8 * (found.itemsize - 1)).astype(np.uint8)
        return b""

    def opcode_lists(self) -> list[list[opcodes.Opcode]]:
        image = self.sensor_image[1]
        return [
            opcodes.parse(image.raw(tag))
            for tag in (tags.OPCODES_1, tags.OPCODES_2, tags.OPCODES_3)
        ]

    def for_editors(self) -> ForEditors:
        (position, image), main = self.sensor_image, self.main
        kinds = {int(one.first(tags.SUBFILE_TYPE)) for one in self.images.values()}
        lost = (
            f"The source's {name} is not carried over."
            for kind, name in _FURTHER_IMAGES.items()
            if kind in kinds
        )
        own = tags.passed_on(image.entries)
        shared = tags.passed_on(main.entries)
        if position == next(iter(self.images)):  # One directory was both.
            own = {tag: one for tag, one in own.items() if tag in tags.OF_THE_IMAGE}
            shared = {tag: one for tag, one in shared.items() if tag not in own}
        own |= {
            tag: image.entries[tag]
            for tag in (tags.CROP_ORIGIN, tags.CROP_SIZE)
            if tag in image.entries
        }
        profiles = tuple(
            filter(
                None, (_profile_at(self.data, int(at)) for at in main.numbers(tags.EXTRA_PROFILES))
            )
        )
        return ForEditors(main.order, shared, own, profiles, tuple(lost))


def _profile_at(data: bytes, start: int) -> bytes:
    """A further camera profile is a TIFF of its own, but for its magic number."""
    if data[start : start + 2] not in (b"II", b"MM") or len(data) < start + 8:
        return b""
    tiff = ifd.Structure(
        ifd.header(0, "<" if data[start] == ord("I") else ">")[:4]
        + data[start + 4 : start + (1 << 24)]
    )
    ends = (one.position + len(one.value) for one in tiff.directory(tiff.first).values())
    return data[start : start + max([tiff.link_position(tiff.first) + 4, *ends])]


def _colour(main: ifd.Values) -> tuple[Any, Any]:
    """The matrix from XYZ to the camera's colours for daylight, and what is neutral."""
    second = main.numbers(tags.MATRIX_2).size == 9 and main.first(tags.ILLUMINANT_1) != tags.D65
    matrix, calibration = (
        main.numbers(tag + second) for tag in (tags.MATRIX_1, tags.CALIBRATION_1)
    )
    from_xyz = (
        matrix.reshape(3, 3) if matrix.size == 9 and matrix.any() else np.linalg.inv(SRGB.to_xyz)
    )
    if calibration.size == 9 and calibration.any():
        from_xyz = calibration.reshape(3, 3) @ from_xyz
    if (analog := main.numbers(tags.ANALOG_BALANCE)).size == 3 and analog.min() > 0:
        from_xyz = analog[:, None] * from_xyz
    x, y = np.resize(main.numbers(tags.WHITE_XY, (0.3127, 0.329)), 2)
    choices = main.numbers(tags.NEUTRAL), from_xyz @ (x, y, 1 - x - y), np.ones(3)
    return from_xyz, next(one for one in choices if one.size == 3 and one.min() > 0)


def _crop(image: ifd.Values, later: list[opcodes.Opcode], frame: Tile) -> Tile:
    for opcode in later:
        if opcode.kind == opcodes.TRIM:
            frame = opcodes.trimmed(opcode).intersection(frame) or frame
    left, top = np.rint(image.numbers(tags.CROP_ORIGIN, (0, 0))).astype(int).tolist()
    width, height = (
        np.rint(image.numbers(tags.CROP_SIZE, (frame.width, frame.height))).astype(int).tolist()
    )
    return (
        Tile(top, left, top + height, left + width).moved(frame.top, frame.left).intersection(frame)
        or frame
    )


def _is_usual(image: ifd.Values) -> bool:
    """LibRaw is left the rest: four colours, other patterns, and sites not in square rows."""
    scale = image.numbers(tags.SCALE, (1, 1))
    return (
        image.first(tags.SAMPLES, 1) in (1, 3)
        and image.first(tags.LAYOUT, 1) == 1
        and bool(abs(scale[0] / scale[-1] - 1) < 0.005)
    )


def unpack(dng: Dng) -> Unpacked | None:
    """None if it is LibRaw's to read. Damage raises Unsupported, or whatever a decoder does."""
    position, image = dng.sensor_image
    check_size(int(image.first(tags.WIDTH)), int(image.first(tags.HEIGHT)))
    if not _is_usual(image):
        return None
    first, second, later = dng.opcode_lists()
    # Gain maps wait until after denoising, unless another step needs their result.
    count = max(
        (
            n + 1
            for n, one in enumerate(second)
            if one.kind in opcodes.ON_VALUES - {opcodes.GAIN_MAP}
        ),
        default=0,
    )
    at_once, waiting = (
        [one for one in second[:count] if one.kind in opcodes.ON_VALUES],
        second[count:],
    )
    stored = samples.recording_of(
        samples.stored_samples(dng.data, position, image), image, first, at_once
    )
    if stored.pattern.size > 1 and stored.rgb_pattern is None:
        return None
    known = opcodes.ON_VALUES | {opcodes.BAD_CONSTANT, opcodes.BAD_LIST}
    skipped = [one for one in first + second if one.kind not in known] + [
        one for one in later if one.kind not in corrections.KNOWN
    ]
    required = sorted({one.kind for one in skipped if not one.flags & opcodes.OPTIONAL})
    from_xyz, neutral = _colour(dng.main)
    passed_on = dng.for_editors()
    if waiting:
        passed_on.image[tags.OPCODES_2] = ifd.entry(
            ifd.UNDEFINED, opcodes.pack(waiting), image.order
        )
    return Unpacked(
        stored, stored, _crop(image, later, Tile(0, 0, *stored.counts.shape[:2])), dng.turn,
        neutral.max() / neutral, unpacked.to_srgb(from_xyz), passed_on,
        sensor_maps=tuple(one for one in waiting if one.kind == opcodes.GAIN_MAP),
        lens_opcodes=tuple(later),
        notes=tuple(f"Its DNG opcode {kind} is not applied." for kind in required),
    )  # fmt: skip
