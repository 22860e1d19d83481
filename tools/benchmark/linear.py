"""Linear light beside the same picture in sRGB, and photon counts."""

from pathlib import Path

import numpy as np

import denoise_gui as dg
from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Floats
from denoise_gui.metrics import psnr
from tools.benchmark import common
from tools.synthetic.render import as_exr, beads, path_traced


def _as_seen(light: Floats, truth: Floats) -> float:
    return psnr(to_encoded(light), to_encoded(truth).clip(0, 1))


def light(data: Path) -> None:
    rng = np.random.default_rng(0)
    scenes = [to_linear(crop) for crop in common.clean_images(data / "clean/kodak-crops")[::3]]

    def recorded(slope: float, intercept: float) -> common.Pairs:
        def noisy(scene: Floats) -> Floats:
            shot = slope * rng.poisson(scene / slope)
            return (shot + rng.normal(0, intercept**0.5, scene.shape)).astype(np.float32)

        return [(noisy(scene), scene) for scene in scenes]

    def rendered(name: str) -> common.Pairs:
        noisy, truth = (dg.read(data / f"cases/open/{name}{end}.exr") for end in ("", "-truth"))
        return [(noisy.pixels, truth.pixels)]

    real = common.real_pairs(data / "real/cc15")
    sets = {
        "a path-traced room": rendered("render"),
        "the same with fireflies": rendered("render-fireflies"),
        "Kodak, as if path traced": [(path_traced(scene, 12, rng), scene) for scene in scenes],
        "Kodak, φ = 0.003 x + 3e-05": recorded(3e-3, 3e-5),
        "Kodak, φ = 0.02 x + 0.0004": recorded(2e-2, 4e-4),
        "CC15, made linear": [(to_linear(noisy), to_linear(clean)) for noisy, clean in real],
    }
    common.heading(
        "dB in sRGB", "as an sRGB file", "as OpenEXR", "undeclared", "mean ÷ the input's"
    )
    for name, pairs in sets.items():
        rows = []
        for noisy, truth in pairs:
            in_srgb = to_linear(dg.denoise(to_encoded(noisy).clip(0, 1)))
            results = in_srgb, dg.denoise(as_exr(noisy)).pixels, dg.denoise(noisy)
            scores = [_as_seen(result, truth) for result in results]
            rows.append([*scores, results[1].mean() / noisy.mean()])
        *scores, mean = np.mean(rows, axis=0).tolist()
        common.row(name, *scores, f"{mean:.3f}")


def counts(_: Path) -> None:
    rng = np.random.default_rng(0)
    common.heading(
        "photons a pixel, in the background", "input, dB", "`auto`", "background ÷ truth"
    )
    for brightness in (0.05, 0.3, 2, 10):
        rows = []
        for truth in (beads(brightness, rng) for _ in range(8)):
            photons, peak = rng.poisson(truth), truth.max()
            result = dg.denoise(dg.Photo(photons.astype(np.uint16))).pixels * 65535
            errors = [np.mean((pixels - truth) ** 2) for pixels in (photons, result)]
            is_background = truth < 0.26 * brightness
            share = result[is_background].mean() / truth[is_background].mean()
            rows.append([*(10 * np.log10(peak**2 / error) for error in errors), share])
        common.row(f"{brightness / 4:g}", *np.mean(rows, axis=0).tolist())


if __name__ == "__main__":
    common.run_parts(__doc__, light, counts)
