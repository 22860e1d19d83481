"""Make training examples.

python -m tools.training.noise_estimator.examples OUT.npz PHOTOS... [--seed N].
"""

import argparse
import functools
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import scipy.fft
import scipy.sparse

from denoise_gui._base.planes import Floats, to_luma_chroma, to_planes
from denoise_gui._base.raster import Samples
from denoise_gui.noise.model import FREQUENCIES
from denoise_gui.noise.picture.cells import SIDE, cells_of
from denoise_gui.noise.picture.survey import survey
from denoise_gui.noise.span import Span
from tools.training.pictures import Picture, make_picture
from tools.training.scenes import blur, load_photos, resize, split

SHARES = {
    "clean": 20, "white": 9, "photons": 2, "film": 12, "camera": 41, "phone": 9,
    "microscope": 5, "telescope": 2, "sand": 3,
}  # fmt: skip
_SIZES = {48: 0.03, 128: 0.07, 256: 0.35, 384: 0.35, 512: 0.2}
_BLOCK = SIDE // 2
_UNSEEN = 0.35 / 255  # a σ that nobody would notice


@functools.cache
def _rings(height: int, width: int) -> Any:
    """A sparse matrix that averages DCT coefficients around each of FREQUENCIES."""
    fy, fx = (np.arange(side) / (2 * side) for side in (height, width))
    radius = np.log(np.hypot(fy[:, None], fx) + 1e-9).ravel()
    nearest = np.rint(np.interp(radius, np.log(FREQUENCIES), range(len(FREQUENCIES))))
    members = nearest == np.arange(len(FREQUENCIES))[:, None]
    members &= radius >= np.log(FREQUENCIES[0] / 1.5)
    return scipy.sparse.csc_array(members / members.sum(axis=1, keepdims=True).clip(1), dtype="f4")


def radial_spectrum(error: Floats) -> Any:
    """Each channel's power around FREQUENCIES, in units of its variance; NaN where unknown."""
    power = scipy.fft.dctn(error, axes=(1, 2), norm="ortho").reshape(len(error), -1) ** 2
    rings = _rings(*error.shape[1:])
    means = np.array([rings @ plane / (plane.mean() + 1e-20) for plane in power])
    return np.where(means > 0, means, np.nan)


def _by_block(plane: Floats) -> Floats:
    return np.asarray(cv2.resize(plane, None, None, 1 / _BLOCK, 1 / _BLOCK, cv2.INTER_AREA))


def true_noise(picture: Picture) -> tuple[Floats, Any]:
    """Each 8×8 block's variance, (channels, rows, columns), and the spectrum."""
    noisy, clean, uncompressed = (to_luma_chroma(to_planes(one)) for one in picture[:3])
    # Clipping also shifts the mean. That is not noise, and no filter can tell it from the scene.
    error, before = noisy - clean, uncompressed - clean
    shift = np.array([resize(cv2.blur(_by_block(p), (9, 9)), *p.shape) for p in error])
    error, before = error - shift, before - shift
    variance, limit = (np.array([_by_block(p * p) for p in one]) for one in (error, before))
    # JPEG's own error in texture is no reason to smooth it.
    kept = [
        np.minimum(1, 1.5 * (blur(most, 1) + 1e-14) / (blur(found, 1) + 1e-14))
        for found, most in zip(variance, limit, strict=True)
    ]
    error *= np.sqrt(kept).repeat(_BLOCK, 1).repeat(_BLOCK, 2)
    # One block has too few samples, so it shares with near ones that are about as bright.
    shade = _by_block(clean[0])
    shade = np.log(shade - shade.min() + 0.08 * np.ptp(shade) + 1e-9)
    rows, columns = shade.shape
    shades, values = (
        np.pad(shade, 2, "edge"),
        np.pad(variance * kept, [(0, 0), (2, 2), (2, 2)], "edge"),
    )
    sums, weights = np.zeros_like(variance), np.zeros_like(shade)
    for y, x in np.ndindex(5, 5):
        place = np.s_[y : y + rows, x : x + columns]
        weight = np.exp(-((y - 2) ** 2 + (x - 2) ** 2) / 3 - 25 * (shades[place] - shade) ** 2)
        sums, weights = sums + weight * values[:, *place], weights + weight
    return sums / weights, radial_spectrum(error)


def in_its_span(rng: np.random.Generator, picture: Picture) -> Picture:
    """As the estimator will see it. Some are dimmed first, as 12 bits in a 16-bit file are."""
    dim = np.float32(1 / 17 if rng.random() < 0.05 else 1)
    span = Span.of(picture.noisy[::3, ::3] * dim)
    return Picture(*(span.to_unit(one * dim) for one in picture[:3]), *picture[3:])


def make_example(picture: Picture) -> dict[str, Any] | None:
    """A survey, with the logarithm of the true noise relative to the survey's reference."""
    found = survey(cells_of(Samples(picture.noisy), SIDE, Span()), picture.evidence)
    if found is None:
        return None
    variance, spectrum = true_noise(picture)
    absent, (rows, columns) = [(0, 3 - len(variance)), (0, 0)], found.moving.shape
    by_cell = np.pad(variance, [*absent, (0, 0)]).reshape(3, rows, 2, columns, 2)
    by_cell = by_cell.transpose(1, 3, 2, 4, 0).reshape(rows, columns, 4, 3)
    unseen = 1e-5 if picture.kind == "telescope" else _UNSEEN
    return {
        "features": found.features.astype(np.float16),
        "energy": found.energy.astype(np.float16),
        "level": np.log(by_cell / found.reference + 1e-9).astype(np.float16),
        **{name: getattr(found, name) for name in ("overall", "brightness", "knots", "moving")},
        "shape": np.pad(spectrum, absent, constant_values=np.nan).astype(np.float32),
        "floor": np.float32(np.log(unseen**2 / found.reference + 1e-3)),
        "plain": np.float32(picture.plain),
        "kind": list(SHARES).index(picture.kind),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("photos", type=Path, nargs="+")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--held-out", action="store_true", help="from photos never trained on")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    rng = np.random.default_rng(arguments.seed)
    photos = split([one for folder in arguments.photos for one in load_photos(folder)])
    stored: Any = {}
    for size, share in _SIZES.items():
        examples: list[dict[str, Any]] = []
        while len(examples) < share * arguments.count:
            picture = make_picture(rng, photos[arguments.held_out], size, SHARES)
            if example := make_example(in_its_span(rng, picture)):
                examples.append(example)
        stored |= {f"{size}.{key}": np.array([one[key] for one in examples]) for key in examples[0]}
    np.savez(arguments.out, **stored)


if __name__ == "__main__":
    main()
