"""A simulated camera: sensor noise on a Bayer mosaic, and all that is done to it on the way out."""

import io
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from PIL import Image

from denoise_gui._base.kernels.separable import blur, blur_reach, correlate
from denoise_gui._base.light import power
from denoise_gui._base.planes import Doubles, Floats, to_pixels, to_planes
from denoise_gui.photo.samples import from_unit, to_unit

# From RGB to JPEG's luma and chroma (YCbCr).
_YCC = np.array([[0.299, 0.587, 0.114], [-0.169, -0.331, 0.5], [0.5, -0.419, -0.081]])
# How far each colour filter lets its neighbours through, relative to the others.
_OVERLAP = np.array([[0, 1.4, 0.3], [0.7, 0, 1], [0.2, 1.4, 0]])
_GAMMA = 2.2
_ROUGHNESS_BLUR = 1.2  # the σ, in pixels, over which demosaicing judges an edge's direction
_OCTAVE_FADE = 0.7  # each octave is smoothed by this share of the last one's amount
_WINDOW_GROWTH = 1.5  # from each octave to the next
_VISIBLE_NOISE = 0.6  # times the root of `shot`: about the noise's σ in the encoded picture


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """A random number from `low` to `high`, whose logarithm is evenly distributed."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _padded(planes: Floats, rows: int, columns: int) -> Floats:
    return np.pad(planes, [(0, 0), (rows, rows), (columns, columns)], "reflect")


def _blurred(planes: Floats, sigma: float) -> Floats:
    """A Gaussian blur of `sigma` pixels, at the same size."""
    return blur(_padded(planes, blur_reach(sigma), blur_reach(sigma)), sigma)


def _filtered(planes: Floats, down: list[float], along: list[float]) -> Floats:
    """Planes (channels, height, width) correlated with these taps, at their full size."""
    return correlate(_padded(planes, len(down) // 2, len(along) // 2), down, along)


def _mixed(matrix: ArrayLike, planes: Floats) -> Floats:
    """Planes (channels, height, width), mixed by `matrix` (new channels, channels)."""
    return np.einsum("ij,jyx->iyx", np.asarray(matrix, np.float32), planes)


def _demosaiced(mosaic: Floats, sites: Floats, follows_edges: bool) -> Floats:
    """RGB (3, height, width) from a Bayer mosaic (1, height, width).

    `sites` (3, height, width) is 1 where each colour was recorded. The interpolation is bilinear:
    of the colours, or with `follows_edges` of their differences from a green that follows edges.
    """
    tent, base = [0.5, 1, 0.5], np.zeros_like(mosaic)
    if follows_edges:
        taps, slope = [-0.25, 0.5, 0.5, 0.5, -0.25], [1.0, 0, -1]
        along, down = _filtered(mosaic, [1], taps), _filtered(mosaic, taps, [1])
        rough_along = _blurred(_filtered(along - mosaic, [1], slope) ** 2, _ROUGHNESS_BLUR) + 1e-12
        rough_down = _blurred(_filtered(down - mosaic, slope, [1]) ** 2, _ROUGHNESS_BLUR) + 1e-12
        between = (along * rough_down + down * rough_along) / (rough_along + rough_down)
        green = base = np.where(sites[1] > 0, mosaic, between)
    else:
        known = mosaic * sites[1]
        green = (_filtered(known, [1], tent) + _filtered(known, tent, [1])) / 2
    red, blue = base + _filtered((mosaic - base) * sites[::2], tent, tent)
    return np.stack([red, green[0], blue])


def _mean_above_black(signal: Floats, sigma: Floats) -> Floats:
    """The mean of many shots of `signal`, each with Gaussian noise of `sigma` and cut off at 0.

    A cut made before demosaicing leaves no trace to undo its lift by.
    """
    from scipy.special import ndtr

    height = signal / sigma
    return signal * ndtr(height) + sigma * np.exp(-0.5 * height**2) / np.float32((2 * np.pi) ** 0.5)


def through_jpeg(pixels: Floats, quality: int, subsampling: int) -> Floats:
    """Pixels (0..1), (height, width) or (height, width, 3), saved as a JPEG and read back.

    `subsampling` is 0 for full colour resolution, 1 for half its width, 2 for half of both.
    """
    file = io.BytesIO()
    image = Image.fromarray(from_unit(pixels, np.uint8))
    image.save(file, "JPEG", quality=quality, subsampling=subsampling)
    return to_unit(np.asarray(Image.open(file)))


@dataclass(frozen=True)
class Smoothing:
    """A camera's noise reduction: blur where there is little more than noise, and leave edges."""

    soften: float  # a blur of everything, in pixels
    radius: float  # the σ of the first octave's blur, in pixels
    threshold: float  # in units of the visible noise
    amount: float  # the share of the first octave's faint detail that is removed
    octaves: int = 1  # each has twice the radius of the last, and is smoothed less
    window: float = 1.5  # over which detail is judged; a small one leaves specks
    adapts: bool = False  # whether the threshold follows the noise from shadows to highlights

    def __call__(self, pair: Floats, visible: float) -> Floats:
        """Smooth `pair` (planes, height, width): the noisy planes, followed by the clean ones.

        The clean ones become what the mean of many smoothed shots would be. `visible` is the
        noise's standard deviation on 0..1, which is used unless the threshold `adapts`.
        """
        coarse = _blurred(pair, self.soften)
        result = np.zeros_like(pair)
        half = len(pair) // 2
        for octave in range(self.octaves):
            finer = coarse
            coarse = _blurred(finer, self.radius * 2**octave)
            detail = finer - coarse
            noise = _blurred((detail[:half] - detail[half:]) ** 2, 3 + 2 * octave)
            energy = _blurred(detail**2, self.window * _WINDOW_GROWTH**octave)
            energy[half:] += noise
            unit = 4 * np.tile(noise, (2, 1, 1)) if self.adapts else visible**2 / 4**octave
            limit = self.threshold**2 * unit
            amount = self.amount * _OCTAVE_FADE**octave
            result += detail * (1 - amount * limit / (limit + energy + 1e-12))
        return result + coarse


@dataclass(frozen=True)
class SimulatedCamera:
    """A camera's sensor and its processing. The defaults give a typical camera's JPEG."""

    shot: float = 1.5e-3  # the slope of the noise curve φ
    read: float = 2.5  # φ's intercept over the square of its slope
    banding: float = 0  # the rows' share of the noise
    balance: tuple[float, float, float] = (2.0, 1, 1.7)  # the white balance's gains
    bleed: float | Doubles = 0.13  # between the colour filters: one number, or 3 × 3
    clips: bool = False  # whether the mosaic is cut at black and white before demosaicing
    follows_edges: bool = True  # whether demosaicing does; otherwise it is bilinear
    toe: float = 3e-3  # linear light added before the gamma, which limits its slope at black
    contrast: float = 0  # how much of an S-curve is applied, from 0 to 1
    smoothing: tuple[Smoothing, Smoothing] | None = (  # luma, chroma
        Smoothing(0.6, 1.2, 1, 0.3),
        Smoothing(1.3, 3, 2, 0.7),
    )
    sharpening: tuple[float, float] = (1.2, 0.6)  # radius and amount, after smoothing
    resize: float = 1  # the factor on the picture's width and height
    quality: int | None = 95  # JPEG's; None for no compression
    subsampling: int = 1  # JPEG's: 0 for full colour resolution, 1 for half its width, 2 for both

    @classmethod
    def random(cls, rng: Generator) -> Self:
        """Any camera or RAW converter, from a clean ISO to the noisiest."""
        uniform = rng.uniform
        logarithmic = partial(log_uniform, rng)
        adapts = rng.random() < 0.5
        luma = Smoothing(uniform(0.2, 0.7), uniform(0.6, 2), logarithmic(0.3, 3), uniform(0, 0.95))
        chroma = Smoothing(
            logarithmic(0.6, 2.8),
            logarithmic(1, 6),
            logarithmic(0.5, 10),
            uniform(0.2, 1),
            adapts=adapts,
        )
        luma = replace(
            luma, octaves=rng.choice([1, 2, 3]), window=logarithmic(0.4, 2.5), adapts=adapts
        )
        processed = rng.random() < 0.75
        compressed = rng.random() < (0.77 if processed else 0.23)
        return cls(
            shot=(logarithmic(2e-5, 2e-2) * logarithmic(2e-5, 2e-2)) ** 0.5,
            read=logarithmic(0.5, 12),
            banding=uniform(0, 0.1) * (rng.random() < 0.15),
            balance=(uniform(1.2, 2.6), 1, uniform(1.2, 3)),
            bleed=uniform(0.02, 0.25, (3, 3)),
            clips=rng.random() < 0.2,
            follows_edges=rng.random() < 0.8,
            toe=logarithmic(5e-4, 0.02),
            contrast=uniform(0, 0.8),
            smoothing=(luma, chroma) if processed else None,
            sharpening=(logarithmic(0.6, 1.8), uniform(0, 1.4)),
            resize=1 if rng.random() < 0.85 else uniform(0.55, 1.4),
            quality=101 - int(logarithmic(1.5, 32)) if compressed else None,
            subsampling=int(rng.integers(3)),
        )

    def shoot(
        self, scene: Floats, rng: Generator, lift: Floats | float = 1
    ) -> tuple[Floats, Floats]:
        """A noisy photo of a scene, and the same photo without noise or compression.

        All three are display-encoded RGB (height, width, 3) on 0..1; the photos are scaled by
        `resize`. `lift` is the gain that makes up for the lens's vignetting, for each pixel.
        """
        bleed = self.bleed * _OVERLAP
        to_sensor = bleed + np.diag(1 - bleed.sum(axis=1))
        sites = np.zeros((3, *scene.shape[:2]), np.float32)
        sites[0, ::2, ::2] = sites[1, ::2, 1::2] = sites[1, 1::2, ::2] = sites[2, 1::2, 1::2] = 1
        gains = _mixed([self.balance], sites) * lift
        light = _mixed(to_sensor, power(to_planes(scene), _GAMMA))
        signal = (light * sites).sum(axis=0, keepdims=True)
        noise = rng.standard_normal(signal.shape, np.float32)
        noise += self.banding * rng.standard_normal((len(scene), 1), np.float32)
        sigma = np.sqrt(self.shot * signal * gains + self.read * (self.shot * gains) ** 2)
        mean = _mean_above_black(signal, sigma) if self.clips else signal
        mosaics = signal + noise * sigma, mean
        pair = [self._develop(mosaic, sites, to_sensor) for mosaic in mosaics]
        noisy, clean = map(self._finish, self._smooth(pair))
        if self.quality is not None:
            noisy = through_jpeg(noisy, self.quality, self.subsampling)
        return noisy, clean

    def _develop(self, mosaic: Floats, sites: Floats, to_sensor: Doubles) -> Floats:
        """Encoded RGB (3, height, width) from a linear mosaic (1, height, width).

        `sites` marks where each colour was recorded, and `to_sensor` (3, 3) is how they were mixed.
        """
        mosaic = mosaic.clip(0, 1) if self.clips else mosaic
        linear = _mixed(np.linalg.inv(to_sensor), _demosaiced(mosaic, sites, self.follows_edges))
        black, white = self.toe ** (1 / _GAMMA), (1 + self.toe) ** (1 / _GAMMA)
        planes = (power(linear.clip(0, 1) + self.toe, 1 / _GAMMA) - black) / (white - black)
        return planes + self.contrast * (planes * planes * (3 - 2 * planes) - planes)

    def _smooth(self, pair: list[Floats]) -> list[Floats]:
        """The noisy and the clean RGB planes, each (3, height, width), smoothed and sharpened."""
        if not self.smoothing:
            return pair
        noisy, clean = (_mixed(_YCC, planes) for planes in pair)
        visible = _VISIBLE_NOISE * self.shot**0.5
        luma = self.smoothing[0](np.stack([noisy[0], clean[0]]), visible)
        luma += self.sharpening[1] * (luma - _blurred(luma, self.sharpening[0]))
        chroma = self.smoothing[1](np.concatenate([noisy[1:], clean[1:]]), visible)
        halves = zip(np.split(luma, 2), np.split(chroma, 2), strict=True)
        return [_mixed(np.linalg.inv(_YCC), np.concatenate(half)) for half in halves]

    def _finish(self, planes: Floats) -> Floats:
        """Planes (3, height, width) as pixels (height, width, 3), resized and clipped to 0..1."""
        if self.resize != 1:
            size = int(planes.shape[2] * self.resize), int(planes.shape[1] * self.resize)
            planes = np.array([Image.fromarray(plane).resize(size) for plane in planes])
        return np.ascontiguousarray(to_pixels(planes.clip(0, 1)), np.float32)
