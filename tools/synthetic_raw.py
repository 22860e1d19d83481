"""DNGs with a known scene and noise curve, for tests and benchmarks.

It shares no code with the product's DNG writer, so that each checks the other.
"""

from pathlib import Path
from typing import Any

import numpy as np
import tifffile

BLACK, WHITE = 1024, 16383
X_TRANS = "GGRGGB GGBGGR BRGRBG GGBGGR GGRGGB RBGBRG"
BAYER = ["RG GB", "BG GR", "GR BG", "GB RG"]
# From linear sRGB to the balanced colours of a typical camera, and of one with CMYG filters.
_TO_CAMERA = np.array([[0.62, 0.31, 0.07], [0.09, 0.72, 0.19], [0.03, 0.27, 0.70]])
_TO_CMYG = np.array([[0.05, 0.5, 0.45], [0.45, 0.1, 0.45], [0.45, 0.5, 0.05], [0.1, 0.8, 0.1]])
_XYZ_TO_SRGB = np.array(
    [[3.2405, -1.5372, -0.4985], [-0.9693, 1.876, 0.0416], [0.0556, -0.204, 1.0573]]
)


def _fractions(values: Any) -> list[int]:
    return [part for value in np.ravel(values) for part in (round(value * 1e5), 100_000)]


def write_dng(
    path: Path,
    light: Any,
    pattern: str = BAYER[0],
    curve: tuple[float, float] = (0, 0),
    gains: tuple[float, ...] = (2, 1, 1.5),
    seed: int = 0,
    orientation: int = 1,
    tagged: bool = False,
    to_camera: Any = _TO_CAMERA,
    offsets: Any = 0,
    preview: Any = None,
) -> Any:
    """Record linear sRGB `light`, and return the counts. `pattern` may be "mono" or "linear".

    `offsets` are added to the counts, for banding and hot pixels. `preview` is 8-bit RGB.
    """
    rng, letters = np.random.default_rng(seed), "CMYG" if "C" in pattern else "RGB"
    matrix = _TO_CMYG if "C" in pattern else to_camera / np.array(gains)[:, None]
    signal, (height, width) = light @ matrix.T, light.shape[:2]
    tags: list[Any] = [(50706, 1, 4, bytes([1, 4, 0, 0])), (50708, 2, 0, "Test Camera")]
    tags += [(271, 2, 0, "Test"), (272, 2, 0, "Camera"), (274, 3, 1, orientation)]
    if pattern == "mono":
        signal = light.mean(axis=2)
    else:
        tags += [(50721, 10, matrix.size, _fractions(matrix @ _XYZ_TO_SRGB)), (50778, 3, 1, 21)]
        tags += [(50728, 5, len(matrix), _fractions(matrix.sum(axis=1)))]
    if mosaic := pattern not in ("mono", "linear"):
        tile = np.array([[letters.index(one) for one in row] for row in pattern.split()])
        sites = np.tile(tile, (height, width // len(tile) + 1))[:height, :width, None]
        signal = np.take_along_axis(signal, sites, 2)[..., 0]
        codes = bytes("RGBCMY".index(one) for one in letters)
        tags += [(33421, 3, 2, tile.shape), (50710, 1, len(codes), codes)]
        tags += [(33422, 1, tile.size, bytes(codes[index] for index in tile.flat))]
    if curve[0]:
        signal = curve[0] * rng.poisson(signal / curve[0]) + rng.normal(
            0, curve[1] ** 0.5, signal.shape
        )
    if tagged:
        tags += [(51041, 12, 2, curve)]
    counts = np.rint(BLACK + offsets + signal * (WHITE - BLACK)).clip(0, WHITE).astype(np.uint16)
    samples = 3 if counts.ndim == 3 else 1
    tags += [(50714, 4, samples, [BLACK] * samples), (50717, 4, samples, [WHITE] * samples)]
    kind = "rgb" if samples == 3 else "minisblack"
    tifffile.imwrite(path, counts, photometric=kind, subfiletype=0, metadata=None, extratags=tags)
    if preview is not None:
        options = {"compression": "jpeg", "rowsperstrip": len(preview), "metadata": None}
        tifffile.imwrite(path, preview, append=True, subfiletype=1, **options)
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages.first.tags["PhotometricInterpretation"].overwrite(32803 if mosaic else 34892)
    return counts


def chart(seed: int = 0) -> Any:
    """Grey fields with slow gradients, from black to beyond white; every fourth is textured."""
    rng = np.random.default_rng(seed)
    light = np.kron(np.linspace(0, 1.15, 20).reshape(4, 5) ** 3, np.ones((200, 200)))
    y, x = np.indices(light.shape)
    light *= 1 + 0.2 * np.sin(x / 150) * np.cos(y / 190)
    texture = np.kron(rng.normal(0, 0.12, (200, 250)), np.ones((4, 4)))
    light *= np.exp(texture * ((y // 200 * 5 + x // 200) % 4 == 2))
    return np.dstack([light] * 3)
