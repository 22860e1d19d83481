"""RAW: quality against the true scene, the look, calibration on real files, and speed."""

import shutil
import subprocess
import sys
import tempfile
from functools import partial, update_wrapper
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import denoise_gui as dg
from denoise_gui._base.light import to_linear
from denoise_gui._base.planes import Floats
from denoise_gui.metrics import psnr
from denoise_gui.noise.calibration import frames
from denoise_gui.noise.calibration.group import group_frames
from denoise_gui.noise.sensor.stabilise import Stabiliser
from denoise_gui.photo.previews import read_preview
from tools.benchmark import common
from tools.synthetic.raw import BAYER, X_TRANS, write_dng

# darktable's history for "denoise (profiled)" with its defaults: wavelets, profile found by itself.
_DARKTABLE_XMP = """<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:darktable="http://darktable.sf.net/" darktable:xmp_version="5"
 darktable:history_end="1" darktable:auto_presets_applied="0" darktable:iop_order_version="2">
<darktable:history><rdf:Seq><rdf:li darktable:num="0" darktable:operation="denoiseprofile"
 darktable:enabled="1" darktable:modversion="11" darktable:params="{}" darktable:multi_name=""
 darktable:multi_priority="0"/></rdf:Seq></darktable:history>
</rdf:Description></rdf:RDF></x:xmpmeta>"""


def _darktable_parameters() -> str:
    scalars = np.array([1, 7, 1, 1, 0, 0, 0.1, 1, -1, 0, 0, 0, 0, 0], "<f4")
    bands = np.array([np.tile(np.linspace(0, 1, 7), 6), np.full(42, 0.5)], "<f4")
    parts = scalars, np.array([1], "<i4"), bands, np.array([1, 1, 1, 1], "<i4")
    return "".join(part.tobytes().hex() for part in parts)


_CURVES = (2e-4, 1e-7), (7e-4, 5e-7), (3.4e-3, 2.8e-5)
_CASES = [*((BAYER[0], curve) for curve in _CURVES), (X_TRANS, _CURVES[1])]
_OTHER_CAMERA = {
    "to_camera": np.array([[0.74, 0.22, 0.04], [0.12, 0.76, 0.12], [0.02, 0.34, 0.64]]),
    "gains": (1.35, 1, 2.4),
}
_BORDER = np.s_[10:-10, 10:-10]


def _mean_psnr(
    images: list[Floats],
    path: Path,
    method: str = "auto",
    strength: float = 1,
    effort: str | None = None,
    **shot: Any,
) -> float:
    scores = []
    for seed, image in enumerate(images):
        write_dng(path, to_linear(image), seed=seed, **shot)
        own = {"effort": effort} if effort else {}
        result = dg.denoise(dg.read(path), method, look="plain", strength=strength, **own)
        scores.append(psnr(result.pixels[_BORDER], image[_BORDER]))
    return float(np.mean(scores))


def quality(data: Path, folder: Path) -> None:
    """Against the true scene, so that demosaicing counts too."""
    score = partial(
        _mean_psnr, common.clean_images(data / "clean/kodak-crops")[::3], folder / "a.dng"
    )
    common.heading(
        "dB",
        "φ",
        "noisy",
        "`bm3d`",
        "`epsilon`",
        "`auto`, Fast",
        "`auto`",
        "told φ",
        "another camera: noisy",
        "`auto`",
    )
    for pattern, curve in _CASES:
        own = partial(score, pattern=pattern, curve=curve)
        other = partial(own, pattern=pattern.replace(BAYER[0], BAYER[3]), **_OTHER_CAMERA)
        common.row(
            "X-Trans" if pattern == X_TRANS else "Bayer", "{:g} x + {:g}".format(*curve),
            own(strength=0), own("bm3d"), own("epsilon"), own(effort="fast"), own(),
            own(tagged=True), other(strength=0), other(),
        )  # fmt: skip


def look(data: Path, folder: Path) -> None:
    """The median ΔE76 from the embedded preview, with both reduced to 96×64."""
    from skimage.color import rgb2lab

    def reduced(photo: dg.Photo) -> Any:
        image = Image.fromarray(np.rint(255 * photo.pixels).astype("u1"))
        return rgb2lab(np.asarray(image.resize((96, 64), Image.Resampling.BOX)))

    common.heading("ΔE76", "`plain`", "`camera`")
    rows = []
    for path in sorted((data / "raw").iterdir()):
        if (samples := read_preview(path)) is not None:
            preview = dg.Photo(samples)
            results = dg.read(path), dg.denoise(dg.read(path))
            rows.append(
                [
                    float(np.median(np.linalg.norm(reduced(one) - reduced(preview), axis=2)))
                    for one in results
                ]
            )
            common.row(path.name, *rows[-1])
    common.row("mean", *np.mean(rows, axis=0).tolist())


def _about_a_tilted_plane(values: np.ndarray) -> np.ndarray:
    columns = np.array([np.ones(values.size), *np.indices(values.shape).reshape(2, -1)]).T
    return values.ravel() - columns @ np.linalg.lstsq(columns, values.ravel())[0]


def calibration(data: Path, folder: Path) -> None:
    """Fit on every other flat patch; stabilise the rest, and take their plain variance."""
    common.heading("camera", "a", "b", "unused patches", "median variance", "10% to 90%")
    for group in group_frames(map(frames.load, sorted((data / "raw").iterdir()))):
        unused, group.patches = group.usable[1::2], group.usable[::2]
        outcome = group.outcome()
        assert outcome is not None
        profile, variances = group.profile(outcome), []
        for patch in unused:
            recording = patch.shot.frame.recording
            for index, plane in zip(
                recording.plane_colours, recording.planes(patch.area), strict=True
            ):
                stable = Stabiliser(profile.curve_of(recording.colours[index])).forward(plane)
                variances.append(_about_a_tilted_plane(stable).var())
        low, middle, high = np.quantile(variances, [0.1, 0.5, 0.9]).tolist()
        figures = (f"{value:.2e}" for value in profile.curve)
        common.row(group.camera, *figures, len(unused), middle, f"{low:.2f} to {high:.2f}")


def speed(data: Path, folder: Path) -> None:
    """Whole commands, from the Sony file to a JPEG."""
    if not shutil.which("darktable-cli"):
        raise SystemExit("This part needs darktable-cli.")
    source, history = data / "raw/Sony_DSC2164.ARW", folder / "history.xmp"
    history.write_text(_DARKTABLE_XMP.format(_darktable_parameters()))
    run = partial(subprocess.run, check=True, capture_output=True, text=True)
    ours = [
        Path(sys.executable).with_name("denoise-cli"),
        "run",
        source,
        "--overwrite",
        "-o",
        folder / "a.jpg",
    ]
    theirs = [
        "darktable-cli",
        source,
        history,
        folder / "b.jpg",
        "--core",
        "--configdir",
        folder,
        "-d",
        "perf",
    ]
    if "processed `denoise (profiled)" not in run(theirs).stdout:
        raise SystemExit("darktable did not run its denoising.")
    commands = ours, [*ours, "--set", "effort=fast"], theirs
    best, fast, peer = common.race(*(partial(run, command) for command in commands), rounds=2)
    common.heading("Best, s", "Fast, s", "darktable, s", "Best's ratio", "Fast's")
    common.row(best, fast, peer, best / peer, fast / peer)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        parts = (
            update_wrapper(partial(one, folder=Path(name)), one)
            for one in (quality, look, calibration, speed)
        )
        common.run_parts(__doc__, *parts)
