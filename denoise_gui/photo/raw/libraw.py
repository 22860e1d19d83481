"""Reading the makers' own RAW formats, and the rarest DNGs, through rawpy."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from denoise_gui._base.planes import Tile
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
_SONY_LENS = 0x7037


class NotRaw(Unsupported):
    """LibRaw does not know the file."""


@contextmanager
def _opened(data: bytes) -> Iterator[Any]:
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
    try:
        with _opened(data):
            return True
    except NotRaw:
        return False


def thumbnail(data: bytes) -> tuple[Any, int]:
    """JPEG bytes, an array, or b""; and the file's orientation."""
    try:
        with _opened(data) as handle:
            return handle.extract_thumb().data, _FLIP_TO_EXIF.get(handle.sizes.flip, 1)
    except (Unsupported, NotImplementedError):  # The second is for H.265 and JPEG XL.
        return b"", 1


def _white_level(handle: Any, black: float) -> float:
    """The camera's own, where it gives a believable one. LibRaw's is often just all bits set."""
    own = min((one for one in (handle.camera_white_level_per_channel or ())[:3] if one), default=0)
    believable = (handle.white_level + black) / 2 < own < handle.white_level
    return own if believable else handle.white_level


def _recording(handle: Any) -> Recording:
    """The visible counts, copied: rawpy's own array dies with the handle."""
    counts, black = handle.raw_image_visible, np.array(handle.black_level_per_channel, np.float32)
    pattern, colours = NO_PATTERN, "Y" if handle.num_colors == 1 else handle.color_desc.decode()
    if counts.ndim == 3:
        counts = counts[..., 0] if colours == "Y" else counts[..., :3]
    elif colours != "Y":
        corner = handle.raw_colors_visible[:48, :48]
        repeats = (
            n
            for n in (2, 4, 6, 8)
            if (corner[n:] == corner[:-n]).all() and (corner[:, n:] == corner[:, :-n]).all()
        )
        side = next(repeats, 16)
        pattern = corner[:side, :side].copy()
    if not handle.white_level > black.max():
        raise Unsupported("its white level is not above its black level")
    return Recording(counts.copy(), pattern, colours, black, _white_level(handle, black.max()))


def _crop(sizes: Any) -> Tile:
    """The camera's own, which leaves out the border that it needs for demosaicing."""
    frame = Tile(0, 0, sizes.height, sizes.width)
    own = Tile(0, 0, sizes.crop_height, sizes.crop_width)
    own = own.moved(
        sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin
    )
    return own.intersection(frame) or frame


def _colour(handle: Any) -> tuple[Any, Any]:
    """White-balance gains, and the matrix from balanced colours to sRGB, for 3 or 4 colours."""
    count = max(3, handle.num_colors)
    choices = handle.camera_whitebalance, handle.daylight_whitebalance, [1.0] * 4
    balance = np.array(next(one[:count] for one in choices if min(one[:count]) > 0))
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


def _demosaiced(handle: Any, original: Recording) -> Recording:
    """Plain counts, neither balanced nor scaled, so that noise below black survives."""
    import rawpy

    counts = handle.postprocess(
        output_color=rawpy.ColorSpace.raw, output_bps=16, gamma=(1, 1), user_flip=0,
        no_auto_bright=True, no_auto_scale=True, adjust_maximum_thr=0,
        user_black=0, user_cblack=[0] * 4, user_wb=[1.0] * 4,
    )  # fmt: skip
    return replace(original, counts=counts, pattern=NO_PATTERN)


def _as_srgb(recording: Recording, balance: Any, matrix: Any) -> Recording:
    """Four colours become three, which are those of sRGB."""
    unit = (recording.counts - recording.black) / (recording.white - recording.black)
    linear = np.minimum(unit * balance.astype("f4"), 1) @ matrix.T.astype("f4")
    counts = np.rint(linear * (65535 - _PEDESTAL) + _PEDESTAL).clip(0, 65535).astype(np.uint16)
    return Recording(counts, NO_PATTERN, "RGB", np.full(3, _PEDESTAL, np.float32), 65535)


def _made_up_exif(data: bytes, shot: Any) -> bytes:
    """For files with no EXIF at all, such as Canon's CRW."""
    made = Image.Exif()
    if found := re.search(rb"(Canon)\0(Canon [ -~]+)\0", data[-1 << 16 :]):
        made[exif.MAKE], made[exif.MODEL] = found[1].decode(), found[2].decode()
    if shot is None:
        return made.tobytes()[6:]
    details = {33434: shot.shutter_speed, 33437: shot.aperture, 37386: shot.focal_length}
    details[exif.ISO] = min(round(shot.iso_speed), 65535)
    if shot.timestamp and shot.timestamp.year > 1980:
        details[36867] = shot.timestamp.strftime("%Y:%m:%d %H:%M:%S")
    made.get_ifd(exif.EXIF).update({tag: value for tag, value in details.items() if value})
    return made.tobytes()[6:]


def _for_editors(
    data: bytes, dng: Dng | None, order: str, frame: Tile, crop: Tile
) -> tags.ForEditors:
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
    """Raises Unsupported."""
    with _opened(data) as handle:
        sizes = handle.sizes
        check_size(sizes.raw_width, sizes.raw_height)
        working = original = _recording(handle)
        sizes, block = handle.sizes, exif_block.find(data)[0]  # Unpacking may change the sizes.
        shot = getattr(handle, "other", None)  # The last rawpy for Intel Macs lacks it.
        block, iso = block or _made_up_exif(data, shot), shot.iso_speed if shot else 0
        balance, matrix = _colour(handle)
        from_xyz = np.array(handle.rgb_xyz_matrix[:3])
        if not dng and len(balance) == 3 and _is_balanced(handle, block):
            from_xyz, balance = balance[:, None] * from_xyz, np.ones(3)
        simple = original.rgb_pattern is not None or original.pattern.size == 1
        if demosaic and not (simple and sizes.pixel_aspect == 1 and len(balance) == 3):
            working = _demosaiced(handle, original)
    frame = Tile(0, 0, *working.counts.shape[:2])
    crop = _crop(sizes) if frame[2:] == (sizes.height, sizes.width) else frame
    passed_on = _for_editors(data, dng, ifd.Structure(block).order, frame, crop)
    unfit = tags.GEOMETRY if dng else set()  # LibRaw may have moved or stretched the frame.
    if len(balance) == 4:
        working = _as_srgb(working, balance, matrix) if demosaic else working
        balance, matrix, from_xyz, unfit = (
            np.ones(3),
            np.eye(3),
            np.zeros((3, 3)),
            unfit | tags.COLOUR,
        )
    if not from_xyz.any():
        from_xyz = np.linalg.inv(SRGB.to_xyz @ matrix @ np.diag(balance / balance[1]))
    main, image = (
        {tag: one for tag, one in part.items() if tag not in unfit}
        for part in (passed_on.main, passed_on.image)
    )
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
        makers_opcodes=() if dng else sony_lens.warps_in(image),
        notes=("Its DNG opcodes are neither applied nor kept.",) if unapplied else (),
    )  # fmt: skip
