"""Whether other RAW editors render our DNGs as they do the source. It needs both of them."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import denoise_gui as dg
from denoise_gui._base.light import to_encoded
from denoise_gui.metrics import psnr
from denoise_gui.photo.writing import Encoding, prepare
from tools.benchmark import common
from tools.synthetic import raw as synthetic_raw

_PATCH = 24  # pixels a side


def _darktable(source: Path, out: Path) -> list[Any]:
    workflow = "--conf", "plugins/darkroom/workflow=none", "--conf", "write_sidecar_files=never"
    return ["darktable-cli", source, out, "--core", "--configdir", out.parent, *workflow]


def _rawtherapee(source: Path, out: Path) -> list[Any]:
    return ["rawtherapee-cli", "-o", out, "-t", "-b16", "-Y", "-c", source]


def _rendered(command: Any, source: Path, folder: Path) -> Any:
    """The means of the centre and the corners in 8-bit levels, or None if it cannot open it."""
    (out := folder / "rendered.tif").unlink(missing_ok=True)
    subprocess.run(command(source, out), capture_output=True, check=False)
    if not out.exists():
        return None
    pixels = dg.read(out).pixels
    places = (0.5, 0.5), (0.08, 0.08), (0.08, 0.92), (0.92, 0.08), (0.92, 0.92)
    # From the middle, since RawTherapee trims a mosaic's border and not a linear file's.
    size = np.array(dg.read(source).size)
    corners = np.rint(
        (np.array(places) - 0.5) * size + (np.array(pixels.shape[:2]) - _PATCH) / 2
    ).astype(int)
    return 255 * np.array([pixels[y : y + _PATCH, x : x + _PATCH].mean((0, 1)) for y, x in corners])


def _sources(data: Path, folder: Path) -> dict[str, Path]:
    fields = np.random.default_rng(0).uniform(0.06, 0.3, (3, 3, 3))
    light = np.kron(fields, np.ones((192, 256, 1)))
    for name, pattern in (("bayer", "GB RG"), ("x-trans", synthetic_raw.X_TRANS)):
        synthetic_raw.write_dng(folder / f"{name}.dng", light, pattern, (2e-4, 1e-7), orientation=6)
    synthetic_raw.write_dng(folder / "plain.dng", light)
    return {
        "Bayer": folder / "bayer.dng",
        "X-Trans": folder / "x-trans.dng",
        "gain-mapped": synthetic_raw.write_gain_mapped(folder / "mapped.dng", light),
        "float mosaic": synthetic_raw.write_float(folder / "float.dng", light, mosaic=True),
        "float, linear": synthetic_raw.write_float(folder / "float3.dng", light),
        "lossy": synthetic_raw.write_lossy(folder / "lossy.dng", light),
        "Canon 550D DNG": data / "raw/colorchart.dng",
    }


def editors(data: Path) -> None:
    """The largest difference in any channel, in the centre or a corner."""
    kinds = "mosaic", "linear"
    common.heading(
        "8-bit levels",
        *(f"{name}, {kind}" for name in ("darktable", "RawTherapee") for kind in kinds),
    )
    with tempfile.TemporaryDirectory() as name:
        for title, source in _sources(data, folder := Path(name)).items():
            ours = {kind: folder / f"ours-{kind}.dng" for kind in kinds}
            if dg.read(source).raw.working.rgb_pattern is None:
                del ours["mosaic"]
            for kind, path in ours.items():
                prepare(path, dg.denoise(dg.read(source)), Encoding(dng=kind)).save()
            cells: list[object] = []
            for command in (_darktable, _rawtherapee):
                due, remark = _rendered(command, source, folder), ""
                if (
                    due is None
                ):  # It cannot open this source, so a plain one of the scene stands in.
                    due, remark = _rendered(command, folder / "plain.dng", folder), "*"
                for kind in kinds:
                    found = _rendered(command, ours[kind], folder) if kind in ours else ()
                    cells.append(f"{np.abs(found - due).max():.1f}{remark}" if len(found) else "")
            common.row(title, *cells)


def _pushed(path: Path) -> Any:
    """A linear DNG's own samples as sRGB, three stops brighter. Resampling would hide errors."""
    raw = dg.read(path).raw
    light = np.minimum(raw.working.counts * (8 * raw.balance / np.float32(65535)), 1)
    return to_encoded((light @ raw.to_srgb.T).clip(0, 1))


def sizes(data: Path) -> None:
    """Each kind of DNG of the denoised Sony file, beside the camera's own file."""
    source = data / "raw/Sony_DSC2164.ARW"
    result = dg.denoise(dg.read(source))
    common.heading("kind of DNG", "size ÷ the ARW's", "dB from linear, both pushed 3 stops")
    with tempfile.TemporaryDirectory() as name:
        paths = {kind: Path(name, f"{kind}.dng") for kind in ("linear", "mosaic", "compact")}
        for kind, path in paths.items():
            prepare(path, result, Encoding(dng=kind)).save()
            is_lossy = kind == "compact"
            score = f"{psnr(_pushed(path), _pushed(paths['linear'])):.1f}" if is_lossy else ""
            common.row(kind, f"{path.stat().st_size / source.stat().st_size:.2f}", score)


if __name__ == "__main__":
    common.run_parts(__doc__, editors, sizes)
