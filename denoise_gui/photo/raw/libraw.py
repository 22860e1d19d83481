"""Reading the makers' own RAW formats, and the rarest DNGs, through rawpy."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from denoise_gui._base.planes import Array, Doubles, Integers, Reals, Tile
from denoise_gui.photo.colour_spaces import SRGB
from denoise_gui.photo.metadata import exif, ifd, maker_notes
from denoise_gui.photo.model import Unsupported, check_size
from denoise_gui.photo.raw import exif_block, sony_lens, unpacked
from denoise_gui.photo.raw.dng import tags
from denoise_gui.photo.raw.dng.reading import Dng
from denoise_gui.photo.raw.sensor import NO_PATTERN, Recording
from denoise_gui.photo.raw.unpacked import Unpacked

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


def _white_level(handle: Any, black: float) -> float:
    """Return the white level in raw counts: the camera's own, where it gives a believable one.

    LibRaw's is often just all bits set.
    """
    by_channel = (handle.camera_white_level_per_channel or ())[:3]
    stated = min((level for level in by_channel if level), default=0)
    believable = (handle.white_level + black) / 2 < stated < handle.white_level
    return stated if believable else handle.white_level


def _period(colours: Integers) -> int:
    """Return after how many sites a mosaic's colour indices, (height, width), repeat both ways."""
    for side in (2, 4, 6, 8):
        repeats_down = (colours[side:] == colours[:-side]).all()
        if repeats_down and (colours[:, side:] == colours[:, :-side]).all():
            return side
    return 16


def _recording(handle: Any) -> Recording:
    """Return the visible counts, copied: rawpy's own array dies with the handle."""
    counts = handle.raw_image_visible
    black = np.array(handle.black_level_per_channel, np.float32)
    pattern = NO_PATTERN
    colours = "Y" if handle.num_colors == 1 else handle.color_desc.decode()
    if counts.ndim == 3:
        counts = counts[..., 0] if colours == "Y" else counts[..., :3]
    elif colours != "Y":
        corner = handle.raw_colors_visible[:48, :48]
        side = _period(corner)
        pattern = corner[:side, :side].copy()
    if not handle.white_level > black.max():
        raise Unsupported("its white level is not above its black level")
    return Recording(counts.copy(), pattern, colours, black, _white_level(handle, black.max()))


def _crop(sizes: Any) -> Tile:
    """Return the camera's own crop, which leaves out the border that it needs for demosaicing."""
    frame = Tile(0, 0, sizes.height, sizes.width)
    crop = Tile(0, 0, sizes.crop_height, sizes.crop_width)
    crop = crop.moved(
        sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin
    )
    return crop.intersection(frame) or frame


def _colour(handle: Any) -> tuple[Doubles, Reals]:
    """Return white-balance gains for 3 or 4 colours, and the matrix from those to linear sRGB."""
    count = max(3, handle.num_colors)
    choices = handle.camera_whitebalance, handle.daylight_whitebalance, [1.0] * 4
    balance = np.array(next(gains[:count] for gains in choices if min(gains[:count]) > 0))
    matrix = handle.color_matrix[:, :count]
    if not matrix.any():  # The file has none, so LibRaw's table decides.
        matrix = unpacked.to_srgb(handle.rgb_xyz_matrix[:count])
    return balance / balance.min(), unpacked.usable(matrix)


def _is_balanced(handle: Any, block: bytes) -> bool:
    """Whether the camera has applied its white balance. rawpy hides LibRaw's flag for that."""
    counts, make = handle.raw_image_visible, exif_block.camera_of(block).make.casefold()
    # Sony's M and S sizes, and Nikon's sRAW. Sony's pixel shift has a fourth channel.
    if counts.ndim == 3 and make.startswith(("sony", "nikon")):
        return not counts[::16, ::16, 3:].any() or make.startswith("nikon")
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
    tiff = exif_block.as_tiff(data)
    for image in tiff.images().values() if tiff else ():
        if _SONY_LENS in image:
            return tags.ForEditors(
                order, image=sony_lens.for_dng(ifd.Values(image, order), frame, crop)
            )
    return tags.ForEditors(order)


def unpack(data: bytes, dng: Dng | None, demosaic: bool) -> Unpacked:
    """Read a RAW file's bytes with LibRaw. `dng` has its tags if it is a DNG. Raises Unsupported.

    With `demosaic`, LibRaw also demosaics what we cannot: rare patterns, four colours, and pixels
    that are not square.
    """
    with _opened(data) as handle:
        sizes = handle.sizes
        check_size(sizes.raw_width, sizes.raw_height)
        working = original = _recording(handle)
        sizes = handle.sizes  # Unpacking may change the sizes.
        block, _ = exif_block.find(data)
        shot = getattr(handle, "other", None)  # The last rawpy for Intel Macs lacks it.
        block = block or _made_up_exif(data, shot)
        iso = shot.iso_speed if shot else 0
        balance, matrix = _colour(handle)
        from_xyz = np.array(handle.rgb_xyz_matrix[:3])
        if not dng and len(balance) == 3 and _is_balanced(handle, block):
            from_xyz = balance[:, None] * from_xyz
            balance = np.ones(3)
        simple = original.rgb_pattern is not None or original.pattern.size == 1
        if demosaic and not (simple and sizes.pixel_aspect == 1 and len(balance) == 3):
            working = _demosaiced(handle, original)
    frame = Tile(0, 0, *working.counts.shape[:2])
    crop = _crop(sizes) if (frame.height, frame.width) == (sizes.height, sizes.width) else frame
    passed_on = _for_editors(data, dng, ifd.Structure(block).order, frame, crop)
    unfit = tags.GEOMETRY if dng else set()  # LibRaw may have moved or stretched the frame.
    if len(balance) == 4:
        if demosaic:
            working = _as_srgb(working, balance, matrix)
        balance = np.ones(3)
        matrix = np.eye(3)
        from_xyz = np.zeros((3, 3))
        unfit = unfit | tags.COLOUR
    knows_its_colours = bool(from_xyz.any() or (dng and tags.MATRIX_1 not in unfit))
    if not from_xyz.any():
        from_xyz = np.linalg.inv(SRGB.to_xyz @ matrix @ np.diag(balance / balance[1]))
    main = {tag: entry for tag, entry in passed_on.main.items() if tag not in unfit}
    image = {tag: entry for tag, entry in passed_on.image.items() if tag not in unfit}
    if tags.MATRIX_1 not in main and working.colours != "Y":
        main[tags.MATRIX_1] = ifd.entry(ifd.SIGNED_RATIONAL, from_xyz, passed_on.order)
        main[tags.ILLUMINANT_1] = ifd.entry(ifd.SHORT, tags.D65, passed_on.order)
    unapplied = dng and any(
        tag in dng.sensor_image[1].entries
        for tag in (tags.OPCODES_1, tags.OPCODES_2, tags.OPCODES_3)
    )
    return Unpacked(
        original, working, crop, _FLIP_TO_EXIF.get(sizes.flip, 1), balance, matrix,
        replace(passed_on, main=main, image=image), iso=iso, exif=block,
        knows_its_colours=knows_its_colours,
        makers_opcodes=() if dng else sony_lens.warps_in(image),
        notes=("Its DNG opcodes are neither applied nor kept.",) if unapplied else (),
    )  # fmt: skip
