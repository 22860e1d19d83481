"""A colour astronomy camera's FITS file as a RAW photo.

It is demosaiced and denoised as any mosaic is. But its values are a measurement, so they stay
linear and in the file's own units, with no white balance, colour matrix or look.
"""

from dataclasses import replace

import numpy as np

from denoise_gui._base.planes import Array, Tile
from denoise_gui.photo.formats import fits
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.raw.develop import Developed
from denoise_gui.photo.raw.dng.tags import ForEditors
from denoise_gui.photo.raw.optics import Optics
from denoise_gui.photo.raw.patterns import Pattern, identify
from denoise_gui.photo.raw.sensor import Camera, Raw, Recording
from denoise_gui.photo.scale import Scale

_SMALLEST_SIDE = 12  # pixels
# The pattern is overruled if its greens differ so many times more than its red and blue,
_GREENS_UNLIKE = 4
_LEAST_DIFFERENCE = 8  # and by so many standard errors.
_SAMPLED_ROWS = 200
_SAMPLING_STEP = 5  # It meets every site of a pattern.
_FLIPPED = "Its BAYERPAT fits the picture only upside down, and is taken so."
_UNKNOWN = "Its BAYERPAT names no pattern that is known, so it is taken as grey."


def _has_greens_swapped(counts: Array, pattern: Pattern) -> bool:
    """Whether the sites that a Bayer pattern calls red and blue are plainly the two greens.

    Programs disagree on which end of a picture BAYERPAT starts from.
    """
    height, width = (side // 2 * 2 for side in counts.shape)
    step = 2 * (height // 2 // _SAMPLED_ROWS + 1)
    sites = np.array([counts[y:height:step, x:width:2] for y, x in np.ndindex(2, 2)], float)
    is_green = pattern.ravel() == 1
    of_greens, of_others = (np.subtract(*sites[pair]) for pair in (is_green, ~is_green))
    unlike = abs(of_greens.mean())
    is_significant = unlike > _LEAST_DIFFERENCE * of_greens.std() / of_greens.size**0.5
    return bool(is_significant and unlike > _GREENS_UNLIKE * abs(of_others.mean()))


def _with_a_grey_sky(scale: Scale | None, recording: Recording) -> Scale | None:
    """Display levels that show a mosaic's background as grey, stretched as its green needs."""
    if scale is None:
        return None
    sparse = np.s_[::_SAMPLING_STEP, ::_SAMPLING_STEP]
    values = recording.counts[sparse] / recording.white
    colours = recording.over(Tile(0, 0, *recording.counts.shape), recording.pattern.astype("u1"))
    red, green, blue = (values[colours[sparse] == colour] for colour in range(3))
    if not (red.size and blue.size):
        return scale
    red_offset, blue_offset = (float(np.median(green) - np.median(other)) for other in (red, blue))
    return replace(scale.stretched_for(green), red_offset=red_offset, blue_offset=blue_offset)


def with_its_mosaic(photo: Photo, samples: Array) -> Photo:
    """The photo as RAW and in colour, if it is a FITS mosaic; otherwise as it is.

    `samples` (height, width, channels) are those that it was made from.
    """
    pattern = fits.mosaic_pattern_of(photo)
    if pattern is None:
        return photo
    if not (pattern.size and identify(pattern)) or min(photo.size) < _SMALLEST_SIDE:
        return photo.changed(notes=(*photo.notes, _UNKNOWN))
    counts, notes = samples[..., 0], photo.notes
    if len(pattern) == 2 and _has_greens_swapped(counts, pattern):
        pattern, notes = pattern[::-1], (*notes, _FLIPPED)
    if counts.dtype != np.uint16:
        counts = photo.pixels
    white = 65535 if counts.dtype == np.uint16 else 1
    ceiling = max(1, float(counts.max()) / white)
    black = np.zeros(3, np.float32)
    recording = Recording(np.ascontiguousarray(counts), pattern, "RGB", black, white, ceiling)
    raw = Raw(
        original=recording,
        working=recording,
        balance=np.ones(3, np.float32),
        to_srgb=np.eye(3, dtype=np.float32),
        camera=Camera(model=fits.instrument_of(photo)),
        whole=recording,
        crop=Tile(0, 0, *photo.size),
        framing=None,
        orientation=1,
        noise_tag=(),
        stops=0,
        states_stops=True,
        optics=Optics(),
        makers_optics=Optics(),
        for_editors=ForEditors(),
        preview=None,
        notes=(),
        kelvin=None,
        stays_linear=True,
    )
    pixels = Developed(SensorLight(raw), raw, photo.treatment.development)
    metadata = replace(photo.metadata, scale=_with_a_grey_sky(photo.metadata.scale, recording))
    return photo.changed(pixels=pixels, raw=raw, notes=notes, metadata=metadata)
