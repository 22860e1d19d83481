"""Take the grain out of training photos: python -m tools.training.degrain PHOTOS... -o FOLDER.

A quarter of them have some. Left in, it teaches both networks that light noise is detail.
"""

import argparse
from pathlib import Path

import cv2
import numpy as np
from scipy.fft import dctn

from denoise_gui._base.planes import Floats, Tile, planes_of, to_luma_chroma, to_pixels, to_planes
from denoise_gui.methods.bm3d import method as bm3d
from denoise_gui.noise.model import FREQUENCIES, NoiseModel
from tools.training.scenes import load_photos

_BLOCK, _QUIETEST = 16, 0.05
_FINE = 6  # the index of 0.25 cycles a pixel
_MOST_SIGMA, _MOST_SLOPE = 4.5, 3.5  # beyond either, the quietest blocks show texture
_LEAST_POWER = (0.6 / 255) ** 2  # what any 8-bit photo has


def grain_of(photo: Floats) -> NoiseModel:
    """The spectrum of the quietest blocks that are neither black nor white."""
    rows, columns = (side // _BLOCK for side in photo.shape[:2])
    planes = to_luma_chroma(to_planes(photo))[:, : rows * _BLOCK, : columns * _BLOCK]
    blocks = planes.reshape(3, rows, _BLOCK, columns, _BLOCK).swapaxes(2, 3)
    blocks = blocks.reshape(3, -1, _BLOCK, _BLOCK)
    blocks = blocks[:, np.abs(blocks[0].mean((1, 2)) - 0.5) < 0.42]
    power = dctn(blocks, axes=(2, 3), norm="ortho") ** 2
    down, along = np.indices((_BLOCK, _BLOCK))
    radius = np.log(np.hypot(down, along) / (2 * _BLOCK) + 1e-9)
    ring = np.rint(np.interp(radius, np.log(FREQUENCIES), range(len(FREQUENCIES))))
    # Blocks are chosen by half of their coefficients and measured by the rest, or they read low.
    choosing, usable = (down + along) % 2 == 0, (down > 0) & (along > 0)
    unrest = power[0][:, choosing & usable].mean(axis=1)
    quiet = power[:, unrest <= np.quantile(unrest, _QUIETEST)].mean(axis=1)
    members = (usable & ~choosing & (ring == max(at, 4)) for at in range(len(FREQUENCIES)))
    spectrum = np.stack([quiet[:, one].mean(axis=1) for one in members], axis=1) + 1e-12
    fine = spectrum[:, _FINE, None]
    if fine[0] > (_MOST_SIGMA / 255) ** 2 or spectrum[0, 4] > _MOST_SLOPE * fine[0]:
        spectrum = np.minimum(spectrum, _LEAST_POWER)
    spectrum = np.minimum(spectrum, 1.5 * fine)
    return NoiseModel.from_power(np.array([0.5]), np.ones(1), np.ones((3, 1)), spectrum)


def degrained(photo: Floats) -> Floats:
    noise, parameters = grain_of(photo), bm3d.Parameters(scales=1, search=8)
    area = Tile(0, 0, *photo.shape[:2]).aligned(bm3d.METHOD.alignment)
    planes = planes_of(photo, area.grown(bm3d.margin(parameters)))
    return to_pixels(bm3d.METHOD.run(planes, parameters, noise))[: len(photo), : photo.shape[1]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, nargs="+")
    parser.add_argument("-o", "--out", type=Path, required=True)
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    photos = (photo for folder in arguments.photos for photo in load_photos(folder))
    for index, photo in enumerate(photos):
        deep = np.rint(degrained(photo)[..., ::-1].clip(0, 1) * 65535).astype(np.uint16)
        cv2.imwrite(str(arguments.out / f"{index:04}.png"), deep)


if __name__ == "__main__":
    main()
