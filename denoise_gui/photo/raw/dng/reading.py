"""Reading a DNG by its tags. LibRaw would rescale float data, and knows few of the opcodes."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from denoise_gui._base.planes import Bytes, Tile
from denoise_gui.photo.metadata import ifd
from denoise_gui.photo.model import Unsupported, check_size
from denoise_gui.photo.raw import quad_bayer
from denoise_gui.photo.raw.dng import corrections, opcodes, samples, tags
from denoise_gui.photo.raw.dng.colour import CameraColours
from denoise_gui.photo.raw.dng.tags import ForEditors
from denoise_gui.photo.raw.unpacked import Unpacked

_REDUCED = 1  # the bit of SUBFILE_TYPE that marks a preview
_RGB, _YCBCR = 2, 6  # values of PHOTOMETRIC
# By SUBFILE_TYPE.
_FURTHER_IMAGES = {
    4: "transparency mask",
    8: "depth map",
    16: "enhanced image",
    0x10004: "subject masks",
}
_MOST_PREVIEW_PIXELS = 20_000_000
_MOST_PROFILE_BYTES = 1 << 24
_SQUARE_ENOUGH = 0.005  # how far a pixel's aspect ratio may be from 1


@dataclass(frozen=True)
class Dng:
    """A DNG file's bytes, and the tags of its main directory and of each of its images."""

    data: bytes
    main: ifd.Values
    images: dict[int, ifd.Values]  # by position

    @classmethod
    def of(cls, data: bytes) -> "Dng | None":
        """Read the directories in a file's bytes, or return None if it is no DNG."""
        with suppress(ValueError):
            tiff = ifd.Structure(data)
            main = tiff.directory(tiff.first)
            if tags.VERSION in main:
                images = {
                    position: ifd.Values(directory, tiff.order)
                    for position, directory in tiff.images().items()
                }
                return cls(data, ifd.Values(main, tiff.order), images)
        return None

    @property
    def turn(self) -> int:
        """The EXIF orientation, or 1 if it is missing or invalid."""
        turn = int(self.main.first(tags.ORIENTATION, 1))
        return turn if 1 <= turn <= 8 else 1

    @property
    def sensor_image(self) -> tuple[int, ifd.Values]:
        """The position and the tags of the sensor's image. Raises Unsupported if there is none."""
        for position, image in self.images.items():
            is_sensor = image.first(tags.PHOTOMETRIC) in (tags.MOSAIC_DATA, tags.LINEAR_DATA)
            if is_sensor and not image.first(tags.SUBFILE_TYPE):
                return position, image
        raise Unsupported("the RAW file is damaged: it is cut short, or holds no sensor data")

    def preview(self) -> Bytes | bytes:
        """Return the largest preview that can be decoded, as (height, width, 3); else b"".

        LibRaw is quicker with JPEG.
        """
        sizes = {
            position: image.first(tags.WIDTH) * image.first(tags.HEIGHT)
            for position, image in self.images.items()
            if int(image.first(tags.SUBFILE_TYPE)) & _REDUCED
            and image.first(tags.PHOTOMETRIC) in (_RGB, _YCBCR)
        }
        for position in sorted(sizes, key=sizes.__getitem__, reverse=True):
            with suppress(Exception):  # Decoders raise all kinds of things.
                if sizes[position] < _MOST_PREVIEW_PIXELS:
                    stored = samples.stored_samples(self.data, position, self.images[position])
                    extra_bits = 8 * (stored.itemsize - 1)
                    return (stored[..., :3] >> extra_bits).astype(np.uint8)
        return b""

    def opcode_lists(self) -> list[list[opcodes.Opcode]]:
        """Return the three opcode lists: for stored samples, linear ones, and demosaiced ones."""
        image = self.sensor_image[1]
        return [
            opcodes.parse(image.raw(tag))
            for tag in (tags.OPCODES_1, tags.OPCODES_2, tags.OPCODES_3)
        ]

    def for_editors(self) -> ForEditors:
        """Return the tags and profiles that a new DNG repeats, and notes on what it cannot."""
        position, image = self.sensor_image
        kinds = {int(other.first(tags.SUBFILE_TYPE)) for other in self.images.values()}
        lost = [
            f"The source's {name} is not carried over."
            for kind, name in _FURTHER_IMAGES.items()
            if kind in kinds
        ]
        image_tags = tags.passed_on(image.entries)
        main_tags = tags.passed_on(self.main.entries)
        if position == next(iter(self.images)):  # One directory was both.
            image_tags = {
                tag: entry for tag, entry in image_tags.items() if tag in tags.OF_THE_IMAGE
            }
            main_tags = {tag: entry for tag, entry in main_tags.items() if tag not in image_tags}
        for tag in (tags.CROP_ORIGIN, tags.CROP_SIZE):
            if tag in image.entries:
                image_tags[tag] = image.entries[tag]
        profiles = []
        for start in self.main.numbers(tags.EXTRA_PROFILES):
            if profile := _profile_at(self.data, int(start)):
                profiles.append(profile)
        tables = self._big_tables()
        if not tables and tags.BIG_TABLES & main_tags.keys():
            main_tags = {tag: main_tags[tag] for tag in main_tags.keys() - tags.BIG_TABLES}
            lost.append("The source's look tables and masks are damaged, and are not carried over.")
        return ForEditors(
            self.main.order, main_tags, image_tags, tuple(profiles), tables, tuple(lost)
        )

    def _big_tables(self) -> tuple[bytes, ...]:
        """Return the data that BigTableOffsets points to; none unless all of it is there."""
        starts = self.main.numbers(tags.BIG_TABLE_OFFSETS).astype(int)
        sizes = self.main.numbers(tags.BIG_TABLE_SIZES).astype(int)
        if len(starts) != len(sizes) or max([sizes.sum(), *(starts + sizes)]) > len(self.data):
            return ()
        return tuple(
            self.data[start : start + size] for start, size in zip(starts, sizes, strict=True)
        )


def _profile_at(data: bytes, start: int) -> bytes:
    """Return the bytes of the further camera profile at `start`, or b"" if none is there.

    It is a TIFF of its own, but for its magic number.
    """
    if data[start : start + 2] not in (b"II", b"MM") or len(data) < start + 8:
        return b""
    order = "<" if data[start] == ord("I") else ">"
    tiff = ifd.Structure(ifd.header(0, order)[:4] + data[start + 4 : start + _MOST_PROFILE_BYTES])
    ends = (entry.position + len(entry.value) for entry in tiff.directory(tiff.first).values())
    return data[start : start + max([tiff.link_position(tiff.first) + 4, *ends])]


def _crop(image: ifd.Values, later: list[opcodes.Opcode], frame: Tile) -> Tile:
    """Return the part of `frame` that the third opcode list's trims and the crop tags leave."""
    for opcode in later:
        if opcode.kind == opcodes.TRIM:
            frame = opcodes.trimmed(opcode).intersection(frame) or frame
    left, top = np.rint(image.numbers(tags.CROP_ORIGIN, (0, 0))).astype(int).tolist()
    width, height = (
        np.rint(image.numbers(tags.CROP_SIZE, (frame.width, frame.height))).astype(int).tolist()
    )
    crop = Tile(top, left, top + height, left + width).moved(frame.top, frame.left)
    return crop.intersection(frame) or frame


def _is_usual(image: ifd.Values) -> bool:
    """Whether the image has one or three samples a pixel, at square sites in straight rows.

    LibRaw is left the rest, such as four colours.
    """
    scale = image.numbers(tags.SCALE, (1, 1))
    return (
        image.first(tags.SAMPLES, 1) in (1, 3)
        and image.first(tags.LAYOUT, 1) == 1
        and bool(abs(scale[0] / scale[-1] - 1) < _SQUARE_ENOUGH)
    )


def _split_second_list(
    second: list[opcodes.Opcode],
) -> tuple[list[opcodes.Opcode], list[opcodes.Opcode]]:
    """Split the second opcode list into the steps to apply at once, and those that wait.

    Gain maps wait until after denoising, unless another step needs their result.
    """
    count = 0
    for index, opcode in enumerate(second):
        if opcode.kind in opcodes.ON_VALUES and opcode.kind != opcodes.GAIN_MAP:
            count = index + 1
    at_once = [opcode for opcode in second[:count] if opcode.kind in opcodes.ON_VALUES]
    return at_once, second[count:]


def unpack(dng: Dng, demosaic: bool) -> Unpacked | None:
    """Read a DNG's counts, colour and corrections, or return None if it is LibRaw's to read.

    With `demosaic`, a quad-Bayer mosaic is turned into one that we can demosaic.
    Damage raises Unsupported, or whatever a decoder does.
    """
    position, image = dng.sensor_image
    check_size(int(image.first(tags.WIDTH)), int(image.first(tags.HEIGHT)))
    if not _is_usual(image):
        return None
    first, second, later = dng.opcode_lists()
    at_once, waiting = _split_second_list(second)
    stored = samples.recording_of(
        samples.stored_samples(dng.data, position, image), image, first, at_once
    )
    colours = CameraColours(dng.main)
    neutral = colours.as_shot_neutral
    working, balance = stored, neutral.max() / neutral
    if quad_bayer.is_quad(stored):
        working = quad_bayer.as_bayer(stored, balance) if demosaic else stored
    elif stored.pattern.size > 1 and stored.rgb_pattern is None:  # nor Bayer, nor X-Trans
        return None
    known_in_first = set(opcodes.ON_VALUES)
    if stored.counts.ndim == 2:  # Bad pixels are mended only there, and only in one plane.
        known_in_first |= {opcodes.BAD_CONSTANT, opcodes.BAD_LIST}
    skipped = [opcode for opcode in first if opcode.kind not in known_in_first]
    skipped += [opcode for opcode in second if opcode.kind not in opcodes.ON_VALUES]
    skipped += [opcode for opcode in later if opcode.kind not in corrections.KNOWN]
    required = sorted({opcode.kind for opcode in skipped if not opcode.flags & opcodes.OPTIONAL})
    passed_on = dng.for_editors()
    if waiting:
        passed_on.image[tags.OPCODES_2] = ifd.entry(
            ifd.UNDEFINED, opcodes.pack(waiting), image.order
        )
    return Unpacked(
        original=stored,
        working=working,
        crop=_crop(image, later, Tile(0, 0, *stored.counts.shape[:2])),
        turn=dng.turn,
        balance=balance,
        to_srgb=colours.to_srgb(neutral),
        for_editors=passed_on,
        sensor_maps=tuple(opcode for opcode in waiting if opcode.kind == opcodes.GAIN_MAP),
        lens_opcodes=tuple(later),
        notes=tuple(f"Its DNG opcode {kind} is not applied." for kind in required),
    )  # fmt: skip
