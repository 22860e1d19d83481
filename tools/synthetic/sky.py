"""Night skies with known stars, alone or over a landscape. A place is y + ix, in pixels."""

from pathlib import Path
from typing import Any

import numpy as np

BIAS, GLOW, READ_NOISE = 500, 200, 4  # of an astronomy camera, in electrons, which are its counts


class Stars:
    """Random stars in and around a frame, `count` of them inside. `heights` are their peaks."""

    def __init__(
        self, size: tuple[int, int], count: int, faintest: float, seed: int = 0, sigma: float = 1.3
    ) -> None:
        rng, side = np.random.default_rng(seed), 1.5 * max(size)
        self.size, self.sigma, self._middle = size, sigma, complex(*size) / 2 - (0.5 + 0.5j)
        total = round(count * side**2 / size[0] / size[1])
        self.places = self._middle + side * (rng.random((total, 2)) - 0.5) @ [1, 1j]
        self.heights = faintest / rng.uniform(0.02, 1, total)

    def moved(self, shift: complex = 0, degrees: float = 0, distortion: float = 0) -> Any:
        """Their places after the sky has moved, behind a lens with barrel `distortion`."""
        z = (self.places - self._middle) * np.exp(1j * np.radians(degrees)) + shift
        return self._middle + z / (1 + distortion * np.abs(z / abs(self._middle)) ** 2)

    def picture(self, shift: complex = 0, degrees: float = 0, distortion: float = 0) -> Any:
        places = self.moved(shift, degrees, distortion)
        down, along = (
            np.exp(-0.5 * ((np.arange(side) - middles[:, None]) / self.sigma) ** 2)
            for side, middles in zip(self.size, (places.real, places.imag), strict=True)
        )
        return (down.T * self.heights) @ along

    def kept_share(self, picture: Any, where: Any, highest: float, distortion: float = 0) -> float:
        """The height in a `picture` with no glow, over the true one, of the stars below `highest`.

        Only stars in the mask `where` count.
        """
        places = self.moved(distortion=distortion)[self.heights < highest]
        rows, columns = np.rint([places.real, places.imag]).astype(int)
        inside = (rows >= 0) & (rows < self.size[0]) & (columns >= 0) & (columns < self.size[1])
        rows, columns = rows[inside], columns[inside]
        at = rows[where[rows, columns]], columns[where[rows, columns]]
        return float(picture[at].sum() / self.picture(distortion=distortion)[at].sum())


def write_fits(path: Path, electrons: Any, seed: int, **cards: Any) -> Path:
    """An exposure of 30 s, with its shot noise, read noise and bias."""
    from astropy.io import fits

    rng = np.random.default_rng(seed)
    counts = BIAS + rng.poisson(electrons) + rng.normal(0, READ_NOISE, electrons.shape)
    header = fits.Header({"ROWORDER": "TOP-DOWN", "EXPTIME": 30.0} | cards)
    counts = np.rint(counts).clip(0, 65535).astype(np.uint16)
    fits.writeto(path, counts if header["ROWORDER"] == "TOP-DOWN" else counts[::-1], header)
    return path


def through_rggb(electrons: Any) -> Any:
    """The mosaic of a colour picture (height, width, 3)."""
    y, x = np.indices(electrons.shape[:2])
    return electrons[y, x, y % 2 + x % 2]


def skyline(size: tuple[int, int], seed: int = 0) -> Any:
    """The share of each pixel that is sky, above rough hills and a mast."""
    rng, (y, x) = np.random.default_rng(seed), np.indices(size)
    waves = sum(np.sin(x * n / size[1] * 5 + rng.uniform(0, 7)) / n for n in (1, 2, 5, 11, 23))
    horizon = size[0] * (0.6 + 0.07 * waves - 0.2 * (np.abs(x - 0.3 * size[1]) < 3))
    return (horizon - y).clip(0, 1)


def nightscape(
    ground: Any, stars: Stars, sky_share: Any, drift: complex, degrees: float = 0
) -> Any:
    """A picture on 0..1 from a tripod: the stars have moved, but not the ground or the glow."""
    height = np.linspace(0, 1, len(ground))[:, None, None]
    sky = np.array([0.08, 0.1, 0.16]) + np.array([0.2, 0.14, 0.06]) * height**2
    sky = sky + stars.picture(drift, degrees)[..., None]
    return (ground + sky_share[..., None] * (sky - ground)).clip(0, 1).astype(np.float32)
