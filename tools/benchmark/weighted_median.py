"""The weighted median's design, its Laplacian among impulses, and its speed."""

from functools import partial

import numpy as np
from scipy import ndimage

import denoise_gui as dg
from denoise_gui.noise.simulating.simple_noise import add_impulses
from tools.benchmark import common


def main() -> None:
    images = common.clean_images(common.parser(__doc__).parse_args().data / "clean/set12")
    common.heading("target", "MSE", "after eq. 20 alone", "s")
    for name, size in (("laplacian", 5), ("sobel", 5), ("gaussian", 5), ("band-pass", 7)):
        design, (seconds,) = (
            dg.gwm.design(name, size),
            common.race(partial(dg.gwm.design, name, size)),
        )
        common.row(
            f"{name}, {size}×{size}",
            f"{design.mse:.2e}",
            f"{min(design.history[:201]):.2e}",
            seconds,
        )

    common.heading("against the clean Laplacian, dB", "`linear`", "`gwm`", "all zeros")
    for share in (0, 0.05):
        rng, scores = np.random.default_rng(0), []
        for image in images:
            wanted, noisy = (
                dg.denoise(image, "linear", preset="paper"),
                add_impulses(image, share, "random", rng),
            )
            results = [*(dg.denoise(noisy, name, preset="paper") for name in ("linear", "gwm")), 0]
            with np.errstate(divide="ignore"):
                scores.append([-10 * np.log10(np.mean((one - wanted) ** 2)) for one in results])
        common.row(f"{share:.0%} impulses", *np.mean(scores, axis=0).tolist())

    pixels = np.tile(add_impulses(images[-1], 0.05, "random", rng), (3, 3))
    ours = (
        partial(dg.denoise, pixels, "gwm", kernel=name, sigma_space=1)
        for name in ("gaussian", "laplacian")
    )
    peer, *times = common.race(partial(ndimage.median_filter, pixels, 5), *ours)
    common.heading("5×5, time ÷ SciPy's median", "low-pass", "Laplacian")
    common.row("", *(one / peer for one in times))


if __name__ == "__main__":
    main()
