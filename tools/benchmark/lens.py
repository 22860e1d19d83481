"""RAW behind a lens: what the corrections win back, what they cost a perfect lens, and geometry."""

import tempfile
from collections.abc import Callable
from functools import partial, update_wrapper
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import denoise_gui as dg
from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Floats
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render
from denoise_gui.metrics import psnr
from denoise_gui.photo.raw.develop import geometry_for
from denoise_gui.photo.raw.treatment import Development
from denoise_gui.settings.chosen import Settings
from tools.benchmark import common
from tools.synthetic import lens as synthetic_lens
from tools.synthetic.lens import disc_blur, fringed, gaussian_blur, growing_blur
from tools.synthetic.raw import BAYER, TO_CAMERA, X_TRANS, write_dng

Lens = Callable[[Any], Any]
_CURVE, _BORDER = (7e-4, 5e-7), np.s_[10:-10, 10:-10]
_LENSES: dict[str, Lens] = {
    "Gaussian, σ 0.7": partial(gaussian_blur, sigma=0.7),
    "Gaussian, σ 1.1": partial(gaussian_blur, sigma=1.1),
    "a disc of radius 1.7": partial(disc_blur, radius=1.7),
    "σ 0.6, and 1.3 in the corners": partial(growing_blur, middle=0.6, corner=1.3),
    "σ 0.7, with fringes": lambda light: fringed(gaussian_blur(light, 0.7), 1.2, -1, 1, TO_CAMERA),
    "the same, in sRGB's colours": lambda light: fringed(gaussian_blur(light, 0.7), 1.2, -1),
}
_UNCORRECTED = {"fringes": False, "lens_sharpness": 0}


def _scores(images: list[Floats], path: Path, lens: Lens, pattern: str, *choices: Any) -> Any:
    """(choices, images): blind, against the sharp scene."""
    scores = []
    for seed, image in enumerate(images):
        write_dng(path, lens(to_linear(image)), pattern, _CURVE, seed=seed)
        measured = Measured(dg.read(path))
        settings = (Settings.checked("auto", {"look": "plain", **one}) for one in choices)
        results = (Render(measured, one).run().pixels() for one in settings)
        scores.append([psnr(result[_BORDER], image[_BORDER]) for result in results])
    return np.transpose(scores)


def lenses(data: Path, folder: Path) -> None:
    images = common.clean_images(data / "clean/kodak-crops")[::3]
    columns = "uncorrected", "Best", "Fast"
    common.heading("dB", *(f"{name}: {one}" for name in ("Bayer", "X-Trans") for one in columns))
    for name, lens in _LENSES.items():
        scores = (
            _scores(images, folder / "a.dng", lens, pattern, _UNCORRECTED, {}, {"effort": "fast"})
            for pattern in (BAYER[0], X_TRANS)
        )
        common.row(name, *np.concatenate(list(scores)).mean(axis=1).tolist())


def _other_scenes(data: Path) -> dict[str, list[Floats]]:
    def read(folder: str, step: int = 1) -> list[Floats]:
        files = sorted((data / folder).iterdir())[::step]
        return [np.atleast_3d(dg.read(file).pixels)[:576, :576] * np.ones(3) for file in files]

    held_out = [image for name in ("clic", "gb82", "more") for image in read(f"train/{name}")][::10]
    return {"Set12": read("clean/set12"), "low-iso": read("clean/low-iso"), "held out": held_out}


def perfect(data: Path, folder: Path) -> None:
    """A scene that is soft all over cannot be told from a soft lens, and is sharpened."""
    common.heading("dB lost", "scenes", "changed", "mean", "worst")
    for name, images in _other_scenes(data).items():
        without, corrected = _scores(images, folder / "a.dng", np.array, BAYER[0], _UNCORRECTED, {})
        lost = without - corrected
        common.row(name, len(lost), int((abs(lost) > 0.01).sum()), lost.mean(), lost.max())


def geometry(data: Path, folder: Path) -> None:
    """The frame has a stop of vignetting, and only its preview is corrected."""
    files = sorted((data / "train/clic").iterdir())[::3]
    scenes = [0.5 * to_linear(dg.read(file).pixels) for file in files]
    common.heading("distortion", "preview", "corners off, px: median", "worst", "stops lifted")
    for distortion, smaller in ((0.05, 1), (0.05, 3), (-0.05, 2), (0.12, 2)):
        errors, stops = [], []
        for light in scenes:
            corrected = synthetic_lens.straightened(light, distortion)
            shown = np.rint(255 * to_encoded(2 * corrected / (1 + corrected))).astype("u1")
            size = [side // smaller for side in shown.shape[1::-1]]
            preview = np.asarray(Image.fromarray(shown).resize(size, Image.Resampling.LANCZOS))
            recorded = synthetic_lens.shaded(light, 1)
            write_dng(folder / "a.dng", recorded, curve=_CURVE, preview=preview)
            found = geometry_for(dg.read(folder / "a.dng").raw, Development("camera"))
            places = np.dstack(np.indices(light.shape[:2], float)[::-1])
            due = synthetic_lens.straightened(places, distortion)
            corners = [(x, y) for x in (3, len(due[0]) - 4) for y in (3, len(due) - 4)]
            sources = np.array(found.straightening.sources_of(corners))
            errors.append(np.hypot(*(sources - [due[y, x] for x, y in corners]).T).max())
            stops.append(found.stops)
        lifted = f"{min(stops):.2f} to {max(stops):.2f}"
        common.row(f"{distortion:.0%}", f"1/{smaller}", np.median(errors), max(errors), lifted)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        parts = (
            update_wrapper(partial(one, folder=Path(name)), one)
            for one in (lenses, perfect, geometry)
        )
        common.run_parts(__doc__, *parts)
