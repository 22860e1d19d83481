"""Merging: its gain over one frame, ghosts, star widths, time and memory."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from scipy import ndimage, optimize

import denoise_gui as dg
from denoise_gui._base.light import to_linear
from denoise_gui.bursts.merging import Burst
from denoise_gui.metrics import psnr
from tools.benchmark import common
from tools.synthetic import sky
from tools.synthetic.burst import hand_held, with_a_passer_by, with_ripples
from tools.synthetic.raw import BAYER, X_TRANS, write_dng

_INNER = np.s_[16:-16, 16:-16]


def _shot(frames: list[Any], folder: Path, noise: Any, seed: int) -> list[Path]:
    """`noise` is a σ, or a pattern and a curve."""
    rng, paths = np.random.default_rng(seed), []
    for index, frame in enumerate(frames):
        if isinstance(noise, tuple):
            paths.append(folder / f"{index}.dng")
            write_dng(paths[-1], to_linear(frame.clip(0, 1)), *noise, seed=100 * seed + index)
        else:
            paths.append(folder / f"{index}.tif")
            dg.write(paths[-1], dg.Photo(frame + rng.normal(0, noise / 255, frame.shape), depth=32))
    return paths


def _results(paths: list[Path]) -> list[Any]:
    photos = dg.read(paths[0]), Burst(paths).merged(paths[0]).photo
    return [dg.denoise(one, look="plain").pixels for one in photos]


def quality(data: Path) -> None:
    """Eight frames, blind. The reference is the frame that the truth is known for."""
    scenes, rng = common.clean_images(data / "clean/kodak-crops"), np.random.default_rng(0)
    bursts = [hand_held(scene, 8, rng) for scene in scenes]
    heavy, light = (3.4e-3, 2.8e-5), (7e-4, 5e-7)
    cases = {
        "σ 25": (25, 1), "σ 10": (10, 3), "Bayer, 0.0034 x + 2.8e-05": ((BAYER[0], heavy), 1),
        "Bayer, 0.0007 x + 5e-07": ((BAYER[0], light), 3),
        "X-Trans, 0.0034 x + 2.8e-05": ((X_TRANS, heavy), 3),
    }  # fmt: skip
    common.heading(
        "dB", "crops", "one frame", "gain", "least gain", "gain in a passer-by's path", "least"
    )
    with tempfile.TemporaryDirectory() as name:
        for title, (noise, step) in cases.items():
            scores, paths = [], []
            for seed, frames in enumerate(bursts[::step]):
                results = _results(_shot(frames, Path(name), noise, seed))
                scores.append(
                    [
                        psnr(one, frames[0])
                        if not isinstance(noise, tuple)
                        else psnr(one[_INNER], frames[0][_INNER])
                        for one in results
                    ]
                )
                if seed * step % 6 == 0:
                    crossed, path = with_a_passer_by(frames, rng.uniform(0.2, 0.8, 3))
                    results = _results(_shot(crossed, Path(name), noise, seed))
                    paths.append(np.diff([psnr(one[path], crossed[0][path]) for one in results]))
            gains = np.diff(scores)
            common.row(
                title,
                len(scores),
                np.mean(scores, 0)[0],
                gains.mean(),
                gains.min(),
                np.mean(paths),
                np.min(paths),
            )


def _gain(paths: list[Path], truth: Any, *parts: Any) -> list[float]:
    one, merged = _results(paths)
    return [psnr(merged[part], truth[part]) - psnr(one[part], truth[part]) for part in parts]


def nightscapes(data: Path) -> None:
    """Ten frames from a tripod, in which the stars drift 6 pixels each, over a Kodak crop."""
    grounds = common.clean_images(data / "clean/kodak-crops")[::4]
    noises = {"σ 12": 12, "Bayer, 0.001 x + 1e-05": (BAYER[0], (1e-3, 1e-5))}
    common.heading(
        "dB", "gain in the sky", "least", "on the ground", "least", "faint stars' height"
    )
    with tempfile.TemporaryDirectory() as name:
        for title, noise in noises.items():
            gains, heights = [], []
            for seed, ground in enumerate(grounds):
                size = ground.shape[:2]
                stars, share = sky.Stars(size, 300, 0.1, seed), sky.skyline(size, seed)
                drift = 6 * np.exp(1j * (seed + 0.5))
                frames = [sky.nightscape(0.6 * ground, stars, share, n * drift) for n in range(10)]
                paths = _shot(frames, Path(name), noise, seed)
                gains.append(_gain(paths, frames[0], share == 1, share == 0))
                plain = dg.denoise(Burst(paths).merged(paths[0]).photo, strength=0, look="plain")
                error = (plain.pixels - frames[0]).mean(axis=2)
                heights.append(stars.kept_share(stars.picture() + error, share == 1, 0.2))
            (in_sky, on_ground), least = np.mean(gains, axis=0), np.min(gains, axis=0)
            common.row(title, in_sky, least[0], on_ground, least[1], np.mean(heights))


def water(data: Path) -> None:
    """Eight frames by hand at σ 15, whose lower half ripples."""
    scenes, rng = common.clean_images(data / "clean/kodak-crops")[::6], np.random.default_rng(0)
    common.heading("ripples, pixels", "gain in the water, dB", "least")
    with tempfile.TemporaryDirectory() as name:
        for pixels in (0.3, 1, 3):
            gains = []
            for seed, scene in enumerate(scenes):
                frames, part = with_ripples(hand_held(scene, 8, rng), rng, pixels)
                gains += _gain(_shot(frames, Path(name), 15, seed), frames[0], part)
            common.row(pixels, np.mean(gains), np.min(gains))


def _star_width(picture: Any, places: Any) -> float:
    """The full width at half maximum of a Gaussian through the stars' mean."""
    y, x = np.mgrid[-18:19, -18:19]
    star = np.mean([picture[y + row, x + column] for row, column in places], axis=0, dtype=float)
    star = (star - star.min()) / np.ptp(star)

    def error(p: Any) -> Any:
        return (p[0] * np.exp(-(y * y + x * x) / 2 / p[1] ** 2) + p[2] - star).ravel()

    return 2.355 * abs(float(optimize.least_squares(error, [1, 4, 0]).x[1]))


def stars(data: Path) -> None:
    """M13's stars peak near one σ, so they are measured together: the brightest off its core."""
    merged = Burst(sorted((data / "bursts/m13").iterdir())).merged()
    reference, light = dg.read(merged.reference.path), merged.photo.pixels
    detail = ndimage.gaussian_filter(light, 3.5) - ndimage.gaussian_filter(light, 15)
    peaks = np.argwhere((detail == ndimage.maximum_filter(detail, 45))[60:-60, 60:-60]) + 60
    core = np.unravel_index(ndimage.gaussian_filter(light, 30).argmax(), light.shape)
    peaks = peaks[np.hypot(*(peaks - core).T) > 90]
    peaks = peaks[np.argsort(-detail[*peaks.T])[:12]]
    common.heading("stars' width in pixels", "as it is", "denoised")
    for name, photo in (("the reference", reference), ("five frames", merged.photo)):
        common.row(name, *(_star_width(one.pixels, peaks) for one in (photo, dg.denoise(photo))))


def _peak_of(*arguments: object) -> float:
    from tools.benchmark.commands import run_cli  # The other parts run on any system.

    outcome = run_cli(*arguments, "--overwrite")
    assert outcome.status == 0
    return outcome.peak


def _large_frames(data: Path, folder: Path, suffix: str) -> list[Path]:
    """Sixteen frames of 9 MP, each shifted by up to 20 pixels."""
    scene, rng = common.large_photo(data, 2520, 3720), np.random.default_rng(0)
    paths = [folder / f"{index}{suffix}" for index in range(16)]
    for seed, path in enumerate(paths):
        top, left = rng.integers(20, size=2)
        frame = scene[top : top + 2448, left : left + 3672]
        if suffix == ".dng":
            write_dng(path, to_linear(frame), curve=(1e-3, 1e-6), seed=seed)
        else:
            frame = 255 * frame + 8 * rng.standard_normal(frame.shape, np.float32)
            Image.fromarray(frame.clip(0, 255).astype(np.uint8)).save(path, quality=95)
    return paths


def cost(data: Path) -> None:
    """Whole commands, from 9 MP frames to a JPEG."""
    common.heading(
        "", "`run` on one, s", "`stack` on eight ÷ that", "peak GB for four", "for sixteen"
    )
    for title, suffix in (("JPEG", ".jpg"), ("RAW", ".dng")):
        with tempfile.TemporaryDirectory() as name:
            paths, out = _large_frames(data, Path(name), suffix), Path(name, "out.jpg")
            one, eight = common.race(
                partial(_peak_of, "run", paths[0], "-o", out),
                partial(_peak_of, "stack", *paths[:8], "-o", out),
                rounds=2,
            )
            peaks = [_peak_of("stack", *paths[:count], "-o", out) for count in (4, 16)]
        common.row(title, one, eight / one, *peaks)


if __name__ == "__main__":
    common.run_parts(__doc__, quality, nightscapes, water, stars, cost)
