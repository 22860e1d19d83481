"""DNGs with a known scene and noise curve, for tests and benchmarks.

It shares no code with the product's DNG writer, so that each checks the other.
"""

import struct
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

BLACK, WHITE = 1024, 16383
X_TRANS = "GGRGGB GGBGGR BRGRBG GGBGGR GGRGGB RBGBRG"
BAYER = ["RG GB", "BG GR", "GR BG", "GB RG"]
# From linear sRGB to the balanced colours of a typical camera, and of one with CMYG filters.
TO_CAMERA = np.array([[0.62, 0.31, 0.07], [0.09, 0.72, 0.19], [0.03, 0.27, 0.70]])
_TO_CMYG = np.array([[0.05, 0.5, 0.45], [0.45, 0.1, 0.45], [0.45, 0.5, 0.05], [0.1, 0.8, 0.1]])
_XYZ_TO_SRGB = np.array(
    [[3.2405, -1.5372, -0.4985], [-0.9693, 1.876, 0.0416], [0.0556, -0.204, 1.0573]]
)
_OF_THE_IMAGE = {33421, 33422, 50713, 50714, 50717, 51009}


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
    to_camera: Any = TO_CAMERA,
    offsets: Any = 0,
    preview: Any = None,
    iso: int = 0,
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
    if iso:
        tags += [(34855, 3, 1, iso)]
    if tagged:
        tags += [(51041, 12, 2, curve)]
    counts = np.rint(BLACK + offsets + signal * (WHITE - BLACK)).clip(0, WHITE).astype(np.uint16)
    samples = 3 if counts.ndim == 3 else 1
    blacks = tile.size if pattern == X_TRANS else samples  # RawTherapee ignores a single one there.
    tags += [(50714, 4, blacks, [BLACK] * blacks), (50717, 4, samples, [WHITE] * samples)]
    tags += [(50713, 3, 2, tile.shape)] if pattern == X_TRANS else []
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


def opcode_list(tag: int, *opcodes: tuple[int, bytes]) -> tuple[int, int, int, bytes]:
    """A tag for `write_samples`, from each opcode's number and parameters."""
    parts = (struct.pack(">4I", kind, 0x01030000, 0, len(data)) + data for kind, data in opcodes)
    value = struct.pack(">I", len(opcodes)) + b"".join(parts)
    return tag, 7, len(value), value


def sites(
    size: tuple[int, ...], top: int = 0, left: int = 0, plane: int = 0, pitch: int = 1
) -> bytes:
    """How most opcodes start."""
    return struct.pack(">8I", top, left, *size[:2], plane, 1, pitch, pitch)


def gain_maps(size: tuple[int, ...], strengths: Any) -> tuple[Any, Any]:
    """A phone's four maps as a tag, and the shading of each site that they undo."""
    maps, shading, side = [], np.empty(size[:2]), 17

    def gain(y: Any, x: Any, strength: float) -> Any:
        return 1 + strength * ((y - 0.45) ** 2 + (x - 0.55) ** 2)

    for (top, left), strength in zip(np.ndindex(2, 2), strengths, strict=True):
        nodes = gain(*np.indices((side, side)) / (side - 1), strength).astype(">f4").tobytes()
        grid = struct.pack(">2I4dI", side, side, 1 / (side - 1), 1 / (side - 1), 0, 0, 1)
        maps.append((9, sites(size, top, left, pitch=2) + grid + nodes))
        y, x = np.indices(size[:2])[:, top::2, left::2] + 0.5
        shading[top::2, left::2] = 1 / gain(y / size[0], x / size[1], strength)
    return opcode_list(51009, *maps), shading


def camera_colours(light: Any, mosaic: bool = False) -> Any:
    """What `write_samples`' camera records of linear sRGB: three colours, or an RGGB mosaic."""
    signal = light @ (TO_CAMERA / np.array([[2], [1], [1.5]])).T
    y, x = np.indices(signal.shape[:2])
    return signal[y, x, y % 2 + x % 2] if mosaic else signal


def write_samples(path: Path, samples: Any, *extra: Any, **options: Any) -> Path:
    """Any samples as a DNG, RGGB if they have one plane. `extra` tags replace the usual ones."""
    matrix = TO_CAMERA / np.array([[2], [1], [1.5]])
    tags = [(50706, 1, 4, bytes([1, 4, 0, 0])), (50708, 2, 0, "Test Unique Model")]
    tags += [(271, 2, 0, "Test"), (272, 2, 0, "Camera"), (50778, 3, 1, 21)]
    tags += [
        (50721, 10, 9, _fractions(matrix @ _XYZ_TO_SRGB)),
        (50728, 5, 3, _fractions(matrix.sum(axis=1))),
    ]
    if samples.ndim == 2:
        tags += [(33421, 3, 2, (2, 2)), (33422, 1, 4, bytes([0, 1, 1, 2]))]
    chosen = list({tag[0]: tag for tag in (*tags, *extra)}.values())
    options = {"photometric": "rgb" if samples.ndim == 3 else "minisblack"} | options
    with tifffile.TiffWriter(path, byteorder=options.pop("byteorder", None)) as writer:
        if nested := options.pop("behind_thumbnail", False):  # as Adobe lays a file out
            main = [tag for tag in chosen if tag[0] not in _OF_THE_IMAGE]
            thumbnail = np.zeros((16, 16, 3), "u1")
            writer.write(thumbnail, subfiletype=1, subifds=1, metadata=None, extratags=main)
            chosen = [tag for tag in chosen if tag not in main]
        writer.write(samples, subfiletype=0, metadata=None, extratags=chosen, **options)
    with tifffile.TiffFile(path, mode="r+") as file:
        tags = (file.pages.first.pages[0] if nested else file.pages.first).tags
        tags["PhotometricInterpretation"].overwrite(34892 if samples.ndim == 3 else 32803)
        if options.get("compression") == "jpeg" and samples.itemsize == 1:
            tags["Compression"].overwrite(34892)
    return path


def write_lossy(path: Path, light: Any) -> Path:
    """As Adobe's converter does: 8-bit JPEG tiles, with a polynomial that makes them linear."""
    samples = np.rint(255 * np.sqrt(camera_colours(light))).astype("u1")
    squares = (
        (8, sites(samples.shape, plane=n) + struct.pack(">I3d", 2, 0, 0, 1)) for n in range(3)
    )
    coding = {"compression": "jpeg", "compressionargs": {"level": 98}, "subsampling": (1, 1)}
    coding["behind_thumbnail"] = True
    return write_samples(
        path,
        samples,
        (50717, 3, 3, [255] * 3),
        opcode_list(51009, *squares),
        tile=(128, 128),
        **coding,
    )


def write_float(path: Path, light: Any, mosaic: bool = False) -> Path:
    samples = camera_colours(light, mosaic).astype("f4")
    white = 50717, 4, 1 if mosaic else 3, [1] * (1 if mosaic else 3)
    return write_samples(
        path, samples, white, tile=(64, 64), compression="zlib", predictor=3, behind_thumbnail=True
    )


def write_gain_mapped(path: Path, light: Any, *extra: Any) -> Path:
    maps, shading = gain_maps(light.shape, (4, 2.5, 2.5, 3))
    counts = np.rint(BLACK + camera_colours(light, True) * shading * (WHITE - BLACK)).astype("u2")
    return write_samples(path, counts, (50714, 4, 1, BLACK), (50717, 4, 1, WHITE), maps, *extra)
