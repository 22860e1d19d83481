"""Reading the makers' own RAW formats, and the rarest DNGs, through rawpy."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from denoise_gui._base.planes import Array, Doubles, Reals, Tile
from denoise_gui.photo.metadata import exif, ifd, maker_notes
from denoise_gui.photo.model import Unsupported, check_size
from denoise_gui.photo.raw import exif_block, libraw_sensor, unpacked
from denoise_gui.photo.raw.dng import colour, tags
from denoise_gui.photo.raw.dng.reading import Dng
from denoise_gui.photo.raw.makers import canon, fujifilm, sony_lens
from denoise_gui.photo.raw.makers.statements import Statements
from denoise_gui.photo.raw.sensor import NO_PATTERN, Recording
from denoise_gui.photo.raw.unpacked import Doubts, Unpacked

_FLIP_TO_EXIF = {0: 1, 1: 2, 2: 4, 3: 3, 4: 5, 5: 8, 6: 6, 7: 7}
_PEDESTAL = 4096  # room for noise below black, where we make up the counts ourselves
_SONY_LENS = 0x7037  # the tag of Sony's distortion curve
_EXPOSURE_TIME, _F_NUMBER, _DATE_TAKEN, _FOCAL_LENGTH = 33434, 33437, 36867, 37386  # EXIF tags
_EXIF_PREFIX = len(b"Exif\0\0")  # Pillow puts this before a block.
_CRW_TAIL = 1 << 16  # the last bytes of a file, in which the camera's name is looked for


class NotRaw(Unsupported):
    """LibRaw does not know the file."""


@contextmanager
def _opened(data: bytes) -> Iterator[Any]:
    """Open a file's bytes as a rawpy handle. Raises NotRaw, or Unsupported for a later failure."""
    import rawpy  # slow to import

    try:
        with rawpy.RawPy() as handle:
            try:
                handle.open_buffer(io.BytesIO(data))
            except rawpy.LibRawError as error:
                raise NotRaw("it is not a JPEG, PNG, RAW or other known kind of photo") from error
            yield handle
    except rawpy.LibRawError as error:
        cause = error.args[0].decode() if isinstance(error.args[0], bytes) else error.args[0]
        raise Unsupported(f"the RAW file is damaged or not supported ({cause})") from error


def is_known(data: bytes) -> bool:
    """Whether LibRaw recognises these bytes as a RAW file."""
    try:
        with _opened(data):
            return True
    except NotRaw:
        return False


def thumbnail(data: bytes) -> tuple[bytes | Array, int]:
    """Return a RAW file's embedded picture, and the file's EXIF orientation.

    The picture is JPEG bytes or an array of samples; or b"" if there is none that can be read.
    """
    try:
        with _opened(data) as handle:
            return handle.extract_thumb().data, _FLIP_TO_EXIF.get(handle.sizes.flip, 1)
    except (Unsupported, NotImplementedError):  # The second is for H.265 and JPEG XL.
        return b"", 1


def _statements(data: bytes, block: bytes) -> Statements:
    """Return what a maker's RAW file says in its own tags. `block` is its EXIF."""
    if exif_block.is_raf(data):
        return fujifilm.statements(data)
    if exif_block.camera_of(block).make.startswith("Canon"):
        return canon.statements(data, block)
    return Statements()


def _colour(handle: Any, stated: Statements) -> tuple[Doubles, Reals]:
    """Return white-balance gains for 3 or 4 colours, and the matrix from those to linear sRGB."""
    count = max(3, handle.num_colors)
    as_shot = handle.camera_whitebalance if stated.balance is None else stated.balance
    choices = as_shot, handle.daylight_whitebalance, [1.0] * 4
    balance = np.array(next(gains[:count] for gains in choices if min(gains[:count]) > 0))
    matrix = handle.color_matrix[:, :count]
    if not matrix.any():  # The file has none, so LibRaw's table decides.
        matrix = unpacked.to_srgb(handle.rgb_xyz_matrix[:count])
    return balance / balance.min(), unpacked.usable(matrix)


def _is_balanced(handle: Any, data: bytes, block: bytes) -> bool:
    """Whether the camera has applied its white balance. rawpy hides LibRaw's flag for that."""
    counts, make = handle.raw_image_visible, exif_block.camera_of(block).make.casefold()
    if counts.ndim == 3 and make.startswith("sony"):  # Its M and S sizes are.
        is_pixel_shift = counts[::16, ::16, 3:].any()  # That has a fourth channel.
        return not is_pixel_shift
    if counts.ndim == 3 and make.startswith("nikon"):  # Its sRAW is.
        kinds = {image.first(tags.PHOTOMETRIC) for image in exif_block.images_in(data)}
        is_pixel_shift = tags.LINEAR_DATA in kinds
        return not is_pixel_shift
    return maker_notes.is_multiple_exposure(block, make)


def _is_recent(handle: Any) -> bool:
    """Whether rawpy is newer than 0.25, the last that was made for Intel Macs."""
    return hasattr(type(handle), "other")


def _demosaiced(handle: Any, original: Recording) -> Recording:
    """Demosaic with LibRaw to plain counts, neither balanced nor scaled.

    That way, noise below black survives.
    """
    import rawpy

    keep_black = {"user_black": 0, "user_cblack": [0] * 4}
    if not _is_recent(handle):  # It cannot keep each colour's black, so LibRaw takes all of it off.
        keep_black = {}
        white = original.white - float(original.black.max())
        original = replace(original, black=np.zeros_like(original.black), white=white)
    counts = handle.postprocess(
        output_color=rawpy.ColorSpace.raw, output_bps=16, gamma=(1, 1), user_flip=0,
        no_auto_bright=True, no_auto_scale=True, adjust_maximum_thr=0,
        user_wb=[1.0] * 4, **keep_black,
    )  # fmt: skip
    return replace(original, counts=counts, pattern=NO_PATTERN)


def _as_srgb(recording: Recording, balance: Doubles, matrix: Reals) -> Recording:
    """Convert a demosaiced recording of four colours to balanced 16-bit counts of linear sRGB."""
    unit = (recording.counts - recording.black) / (recording.white - recording.black)
    linear = np.minimum(unit * balance.astype("f4"), 1) @ matrix.T.astype("f4")
    counts = np.rint(linear * (65535 - _PEDESTAL) + _PEDESTAL).clip(0, 65535).astype(np.uint16)
    return Recording(counts, NO_PATTERN, "RGB", np.full(3, _PEDESTAL, np.float32), 65535)


def _made_up_exif(data: bytes, shot: Any) -> bytes:
    """Build an EXIF block for a file that has none at all, such as Canon's CRW.

    `shot` is rawpy's record of the exposure, or None.
    """
    block = Image.Exif()
    if names := re.search(rb"(Canon)\0(Canon [ -~]+)\0", data[-_CRW_TAIL:]):
        block[exif.MAKE] = names[1].decode()
        block[exif.MODEL] = names[2].decode()
    if shot is None:
        return block.tobytes()[_EXIF_PREFIX:]
    details = {
        _EXPOSURE_TIME: shot.shutter_speed,
        _F_NUMBER: shot.aperture,
        _FOCAL_LENGTH: shot.focal_length,
    }
    details[exif.ISO] = min(round(shot.iso_speed), 65535)
    if shot.timestamp and shot.timestamp.year > 1980:
        details[_DATE_TAKEN] = shot.timestamp.strftime("%Y:%m:%d %H:%M:%S")
    block.get_ifd(exif.EXIF).update({tag: value for tag, value in details.items() if value})
    return block.tobytes()[_EXIF_PREFIX:]


def _for_editors(
    data: bytes, dng: Dng | None, order: str, frame: Tile, crop: Tile
) -> tags.ForEditors:
    """Return the tags to pass on to a new DNG: a DNG's own, Sony's lens corrections, or none."""
    if dng:
        return dng.for_editors()
    for image in exif_block.images_in(data):
        if _SONY_LENS in image.entries:
            return tags.ForEditors(order, image=sony_lens.for_dng(image, frame, crop))
    return tags.ForEditors(order)


def unpack(data: bytes, dng: Dng | None, demosaic: bool) -> Unpacked:
    """Read a RAW file's bytes with LibRaw. `dng` has its tags if it is a DNG. Raises Unsupported.

    With `demosaic`, LibRaw also demosaics what we cannot: rare patterns, four colours, and pixels
    that are not square.
    """
    with _opened(data) as handle:
        check_size(handle.sizes.raw_width, handle.sizes.raw_height)
        handle.unpack()  # This may change the sizes.
        sizes = handle.sizes
        block, _ = exif_block.find(data)
        shot = getattr(handle, "other", None)  # The last rawpy for Intel Macs lacks it.
        block = block or _made_up_exif(data, shot)
        iso = shot.iso_speed if shot else 0
        stated = Statements() if dng else _statements(data, block)
        original, crop, framing = libraw_sensor.read(handle, stated)
        working = original
        balance, matrix = _colour(handle, stated)
        from_xyz = np.array(handle.rgb_xyz_matrix[:3])
        doubts = Doubts(
            libraw_sensor.margin(handle),
            knows_matrix=bool(from_xyz.any() or handle.color_matrix.any()),
            knows_balance=stated.balance is not None or min(handle.camera_whitebalance[:3]) > 0,
        )
        if not dng and len(balance) == 3 and _is_balanced(handle, data, block):
            from_xyz = balance[:, None] * from_xyz
            balance = np.ones(3)
        simple = original.rgb_pattern is not None or original.pattern.size == 1
        if demosaic and not (simple and sizes.pixel_aspect == 1 and len(balance) == 3):
            working = _demosaiced(handle, original)
    frame = Tile(0, 0, *working.counts.shape[:2])
    if working.counts.shape[:2] != original.counts.shape[:2]:  # LibRaw has stretched or turned it.
        crop, framing = frame, None
    passed_on = _for_editors(data, dng, ifd.Structure(block).order, frame, crop)
    unfit = tags.GEOMETRY if dng else set()  # LibRaw may have moved or stretched the frame.
    has_four_colours = len(balance) == 4
    if has_four_colours:
        if demosaic:
            working = _as_srgb(working, balance, matrix)
        balance = np.ones(3)
        matrix = np.eye(3)
        from_xyz = np.zeros((3, 3))
        unfit = unfit | tags.COLOUR
    main = {tag: entry for tag, entry in passed_on.main.items() if tag not in unfit}
    image = {tag: entry for tag, entry in passed_on.image.items() if tag not in unfit}
    if tags.MATRIX_1 not in main and working.colours != "Y" and from_xyz.any():
        main |= colour.tags_for(matrix, from_xyz, passed_on.order)
    unapplied = dng and any(
        tag in dng.sensor_image[1].entries
        for tag in (tags.OPCODES_1, tags.OPCODES_2, tags.OPCODES_3)
    )
    return Unpacked(
        original, working, crop, _FLIP_TO_EXIF.get(sizes.flip, 1), balance, matrix,
        replace(passed_on, main=main, image=image), iso=iso, exif=block,
        stops=stated.stops, framing=framing, doubts=None if dng or has_four_colours else doubts,
        makers_opcodes=() if dng else sony_lens.warps_in(image),
        notes=("Its DNG opcodes are neither applied nor kept.",) if unapplied else (),
    )  # fmt: skip
