"""The counts, levels and crop in a rawpy handle, corrected by what the maker's own tags say."""

from typing import Any

import numpy as np

from denoise_gui._base.planes import Array, Integers, Tile
from denoise_gui.photo.model import Unsupported
from denoise_gui.photo.raw import patterns
from denoise_gui.photo.raw.makers.statements import Statements
from denoise_gui.photo.raw.sensor import NO_PATTERN, Recording

_LONGEST_PERIOD = 16  # of a mosaic's pattern, in sites
_NARROWEST_MARGIN = 16  # sites. Light leaks into a narrower one.
_BLACK_DRIFT = 16  # counts by which LibRaw's measured black may differ from the stated one


def _visible(sizes: Any) -> Tile:
    """Return the part of the whole sensor that LibRaw takes for the picture."""
    return Tile(0, 0, sizes.height, sizes.width).moved(sizes.top_margin, sizes.left_margin)


def _pattern(handle: Any) -> Integers:
    """Return the repeating tile of colour indices at the corner of LibRaw's visible area.

    rawpy's own arrays of them are read from outside the pattern where a margin is wide.
    """
    visible, span = _visible(handle.sizes), range(2 * _LONGEST_PERIOD)
    colours = np.array(
        [[handle.raw_color(visible.top + y, visible.left + x) for x in span] for y in span], "u1"
    )
    for side in (2, 4, 6, 8):
        repeats_down = (colours[side:] == colours[:-side]).all()
        if repeats_down and (colours[:, side:] == colours[:, :-side]).all():
            return colours[:side, :side]
    return colours[:_LONGEST_PERIOD, :_LONGEST_PERIOD]


def _white_level(handle: Any, black: float, stated: float | None) -> float:
    """Return the white level in raw counts: the camera's own, where it gives a believable one.

    LibRaw's is often just all bits set.
    """
    by_channel = (handle.camera_white_level_per_channel or ())[:3]
    own = stated or min((level for level in by_channel if level), default=0)
    highest = handle.white_level
    if stated and highest < (stated + black) / 2:  # LibRaw has read it from the wrong place.
        return stated
    return own if (highest + black) / 2 < own < highest else highest


def _crop(sizes: Any) -> Tile:
    """Return the camera's crop on the whole sensor, as LibRaw reads it.

    It leaves out the border that the camera needs for demosaicing.
    """
    crop = Tile(0, 0, sizes.crop_height, sizes.crop_width)
    crop = crop.moved(sizes.crop_top_margin, sizes.crop_left_margin)
    return crop.intersection(_visible(sizes)) or _visible(sizes)


def _holds(outer: Tile, inner: Tile) -> bool:
    return outer.intersection(inner) == inner


def read(handle: Any, stated: Statements) -> tuple[Recording, Tile, Tile | None]:
    """Return an unpacked file's recording; and in that, the crop and any narrower framing.

    The counts are copied, since rawpy's own array dies with the handle. Raises Unsupported.
    """
    counts, visible = handle.raw_image, _visible(handle.sizes)
    pattern: Integers = NO_PATTERN
    has_usual_pattern = False
    colours = "Y" if handle.num_colors == 1 else handle.color_desc.decode()
    if counts.ndim == 3:
        counts = counts[..., 0] if colours == "Y" else counts[..., :3]
    elif colours != "Y":
        pattern = _pattern(handle)
        as_rgb = np.array(["RGB".find(letter) for letter in colours])[pattern]
        has_usual_pattern = patterns.identify(as_rgb) is not None
    frame, crop, framing = visible, _crop(handle.sizes), None
    # LibRaw rounds margins up to whole repeats of the pattern, and takes a framing for the crop.
    whole_sensor = Tile(0, 0, *counts.shape[:2])
    if has_usual_pattern and stated.crop:
        reachable = visible.grown(len(pattern)).intersection(whole_sensor) or visible
        if _holds(reachable, stated.crop):
            crop, framing = stated.crop, stated.framing
            frame = Tile(*map(min, visible[:2], crop[:2]), *map(max, visible[2:], crop[2:]))
            pattern = np.roll(pattern, (visible.top - frame.top, visible.left - frame.left), (0, 1))
    black = np.array(handle.black_level_per_channel, np.float32)
    if stated.black and counts.ndim == 2 and np.abs(black - stated.black).max() > _BLACK_DRIFT:
        black[:] = stated.black
    white = _white_level(handle, black.max(), stated.white if counts.ndim == 2 else None)
    if not white > black.max():
        raise Unsupported("its white level is not above its black level")
    recording = Recording(counts[frame.slices].copy(), pattern, colours, black, white)
    return recording, crop.relative_to(frame), framing and framing.relative_to(frame)


def margin(handle: Any) -> Array | None:
    """Return the middle half of the sensor's left or top margin, (height, width), if it has one.

    That is where most sensors have sites that are masked from light.
    """
    counts, visible = handle.raw_image, _visible(handle.sizes)
    rows, columns = visible.slices
    if counts.ndim == 2 and visible.left >= _NARROWEST_MARGIN:
        return counts[rows, visible.left // 4 : 3 * visible.left // 4].copy()
    if counts.ndim == 2 and visible.top >= _NARROWEST_MARGIN:
        return counts[visible.top // 4 : 3 * visible.top // 4, columns].copy()
    return None
