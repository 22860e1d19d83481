"""Reading RAW files through rawpy."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from denoise_gui.photo.colour import srgb_profile
from denoise_gui.photo.metadata import orientation
from denoise_gui.photo.model import Metadata, Unsupported, check_size
from denoise_gui.photo.raw import dng, tags
from denoise_gui.photo.raw.sensor import Raw, Recording

_FLIP_TO_EXIF = {0: 1, 1: 2, 2: 4, 3: 3, 4: 5, 5: 8, 6: 6, 7: 7}
_NO_PATTERN = np.zeros((1, 1), np.uint8)
_PREVIEW_SIDE = 400  # ample for fitting the look
_PEDESTAL = 4096  # room for noise below black, where we make up the counts ourselves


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


def _thumbnail(handle: Any) -> Any:
    """JPEG bytes, an array, or b""."""
    import rawpy

    try:
        return handle.extract_thumb().data
    except (rawpy.LibRawError, NotImplementedError):  # The second is for H.265 and JPEG XL.
        return b""


def _upright(thumbnail: Any, turn: int, side: int) -> Any:
    """RGB samples of at most `side` each way, or None if it cannot be decoded."""
    try:
        is_file = isinstance(thumbnail, bytes)
        image = Image.open(io.BytesIO(thumbnail)) if is_file else Image.fromarray(thumbnail)
        image.thumbnail((side, side), reducing_gap=1)
        return orientation.turn(np.asarray(image.convert("RGB")), turn)
    except (OSError, ValueError, TypeError, SyntaxError, Image.DecompressionBombError):
        return None


def embedded_preview(data: bytes) -> Any:
    """The camera's own small picture as upright RGB samples, or None."""
    try:
        with _opened(data) as handle:
            return _upright(_thumbnail(handle), _FLIP_TO_EXIF.get(handle.sizes.flip, 1), 2048)
    except Unsupported:
        return None


def _recording(handle: Any, turn: int) -> Recording:
    """The visible counts, copied: rawpy's own array dies with the handle."""
    counts, black = handle.raw_image_visible, np.array(handle.black_level_per_channel, np.float32)
    pattern, colours = _NO_PATTERN, "Y" if handle.num_colors == 1 else handle.color_desc.decode()
    if counts.ndim == 3:
        counts = counts[..., 0] if colours == "Y" else counts[..., :3]
    elif colours != "Y":
        indices = orientation.turn(handle.raw_colors_visible, turn)
        corner = indices[:48, :48]
        repeats = (
            n
            for n in (2, 4, 6, 8)
            if (corner[n:] == corner[:-n]).all() and (corner[:, n:] == corner[:, :-n]).all()
        )
        side = next(repeats, 16)
        pattern = indices[:side, :side].copy()
    if not handle.white_level > black.max():
        raise Unsupported("its white level is not above its black level")
    return Recording(
        orientation.turn(counts, turn).copy(), pattern, colours, black, handle.white_level
    )


def _colour(handle: Any) -> tuple[Any, Any]:
    """White-balance gains, and the matrix from balanced colours to sRGB, for 3 or 4 colours."""
    count = max(3, handle.num_colors)
    choices = handle.camera_whitebalance, handle.daylight_whitebalance, [1.0] * 4
    balance = np.array(next(one[:count] for one in choices if min(one[:count]) > 0))
    matrix, from_srgb = (
        handle.color_matrix[:, :count],
        handle.rgb_xyz_matrix[:count] @ dng.SRGB_TO_XYZ,
    )
    if not matrix.any():  # The file has none, so LibRaw's table decides.
        known = from_srgb.sum(axis=1).all()
        matrix = (
            np.linalg.pinv(from_srgb / from_srgb.sum(axis=1)[:, None])
            if known
            else np.eye(3, count)
        )
    return balance / balance.min(), matrix


def _demosaiced_by_libraw(handle: Any, original: Recording, turn: int) -> Recording:
    """Plain counts, neither balanced nor scaled, so that noise below black survives."""
    import rawpy

    counts = handle.postprocess(
        output_color=rawpy.ColorSpace.raw, output_bps=16, gamma=(1, 1), user_flip=0,
        no_auto_bright=True, no_auto_scale=True, adjust_maximum_thr=0,
        user_black=0, user_cblack=[0] * 4, user_wb=[1.0] * 4,
    )  # fmt: skip
    return replace(original, counts=orientation.turn(counts, turn), pattern=_NO_PATTERN)


def _as_srgb(recording: Recording, balance: Any, matrix: Any) -> Recording:
    """Four colours become three, which are those of sRGB."""
    unit = (recording.counts - recording.black) / (recording.white - recording.black)
    linear = np.minimum(unit * balance.astype("f4"), 1) @ matrix.T.astype("f4")
    counts = np.rint(linear * (65535 - _PEDESTAL) + _PEDESTAL).clip(0, 65535).astype(np.uint16)
    return Recording(counts, _NO_PATTERN, "RGB", np.full(3, _PEDESTAL, np.float32), 65535)


def decode(data: bytes, demosaic: bool = True) -> tuple[Raw, Metadata]:
    """Raises Unsupported. Without `demosaic`, only the result's `original` is of use."""
    with _opened(data) as handle:
        sizes = handle.sizes
        check_size(sizes.raw_width, sizes.raw_height)
        preview = _thumbnail(handle)
        turn = _FLIP_TO_EXIF.get(sizes.flip, 1)
        working = original = _recording(handle, turn)
        balance, matrix = _colour(handle)
        block, xmp = tags.find_exif(data, handle, preview if isinstance(preview, bytes) else b"")
        camera = tags.camera_of(block, handle.other.iso_speed)
        kept, noise_tag = tags.dng_tags(data)
        from_xyz = np.array(handle.rgb_xyz_matrix[:3])
        simple = original.rgb_pattern is not None or original.pattern.size == 1
        if demosaic and not (simple and sizes.pixel_aspect == 1 and len(balance) == 3):
            working = _demosaiced_by_libraw(handle, original, turn)
            kept = {tag: value for tag, value in kept.items() if tag not in tags.GEOMETRY_TAGS}
    if len(balance) == 4:
        working = _as_srgb(working, balance, matrix) if demosaic else working
        balance, matrix, kept, from_xyz = np.ones(3), np.eye(3), {}, np.zeros((3, 3))
    raw = Raw(
        original, working, balance.astype("f4"), matrix.astype("f4"), camera, turn, noise_tag,
        dng.colour_tags(kept, from_xyz, balance, matrix), _upright(preview, turn, _PREVIEW_SIDE),
    )  # fmt: skip
    icc = b"" if working.colours == "Y" else srgb_profile()
    metadata = Metadata(icc=icc, exif=block, xmp=xmp)
    return raw, orientation.mark_upright(metadata, *working.counts.shape[:2])
