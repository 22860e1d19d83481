"""Simulated noise. Each function returns a noisy image and the same image without the noise."""

import cv2
import numpy as np
from numpy.random import Generator

from denoise_gui._planes import Floats
from tools.noise_estimator.scenes import blur, log_uniform, resize

Pair = tuple[Floats, Floats]

_YCC = np.array([[0.299, 0.587, 0.114], [-0.169, -0.331, 0.5], [0.5, -0.419, -0.081]], np.float32)
_SAMPLINGS = (0x111111, 0x211111, 0x221111)


def _mix(image: Floats, matrix: np.ndarray) -> Floats:
    return np.asarray(cv2.transform(image, matrix), np.float32)


def _store(
    rng: Generator, image: Floats, jpeg_chance: float, losses: tuple[float, float] = (1.5, 32)
) -> Floats:
    """Through 8 bits, and perhaps JPEG at a quality that many points below the top."""
    levels = np.rint(np.clip(image, 0, 1) * 255).astype(np.uint8)
    if rng.random() < jpeg_chance:
        quality = 101 - int(log_uniform(rng, *losses))
        options = [cv2.IMWRITE_JPEG_QUALITY, quality]
        options += [cv2.IMWRITE_JPEG_SAMPLING_FACTOR, _SAMPLINGS[rng.integers(3)]]
        encoded = cv2.imencode(".jpg", np.ascontiguousarray(levels[..., ::-1]), options)[1]
        levels = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_COLOR))[..., ::-1]
    return levels.astype(np.float32) / 255


def gaussian(rng: Generator, scene: Floats) -> Pair:
    """White or smoothed Gaussian noise, perhaps shared by the channels or following brightness."""
    noise = rng.standard_normal(scene.shape, np.float32)
    if rng.random() < 0.3:
        if rng.random() < 0.5:
            shared = noise.mean(axis=2, keepdims=True)
            noise = shared + (noise - shared) * log_uniform(rng, 0.1, 1.5)
        if rng.random() < 0.8:
            noise = blur(noise, log_uniform(rng, 0.4, 1.6)) + noise * log_uniform(rng, 0.003, 0.2)
        noise *= log_uniform(rng, 2, 30) / 255 / noise.std()
    else:
        noise *= log_uniform(rng, 1.5, 80) / 255
    law = rng.random()
    if law < 0.12:
        noise *= np.sqrt(2 * scene + log_uniform(rng, 0.01, 1))
    elif law < 0.24:
        linear = scene**2.2
        linear += noise * np.sqrt(linear + log_uniform(rng, 1e-3, 0.2))
        return _store(rng, np.maximum(linear, 0) ** (1 / 2.2), 0.2), scene
    return (scene + noise if rng.random() < 0.5 else _store(rng, scene + noise, 0.25)), scene


def _demosaic(mosaic: Floats, sites: Floats, sharp: bool) -> Floats:
    """Bilinear, or of the differences from a green that follows edges."""
    tent = np.outer([1, 2, 1], [1, 2, 1]).astype(np.float32) / 4
    cross = np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]], np.float32) / 4

    def spread(plane: Floats, taps: np.ndarray) -> Floats:
        return np.asarray(cv2.filter2D(plane, -1, taps), np.float32)

    green, base = spread(mosaic * sites[..., 1], cross), np.zeros_like(mosaic)
    if sharp:
        taps = np.array([[-1, 2, 2, 2, -1]], np.float32) / 4
        along, down = spread(mosaic, taps), spread(mosaic, taps.T)
        slope = np.array([[1, 0, -1]], np.float32)
        rough_along = blur(spread(along - mosaic, slope) ** 2, 1.2) + 1e-12
        rough_down = blur(spread(down - mosaic, slope.T) ** 2, 1.2) + 1e-12
        between = (along * rough_down + down * rough_along) / (rough_along + rough_down)
        green = base = np.where(sites[..., 1] > 0, mosaic, between)
    red, blue = (base + spread((mosaic - base) * sites[..., c], tent) for c in (0, 2))
    return np.dstack([red, green, blue])


def _smooth_flats(plane: Floats, sigma: float, noise: float, amount: float) -> Floats:
    """What cameras do: blur where there is little more than noise, and leave the edges."""
    detail = plane - blur(plane, sigma)
    return plane - detail * (amount * noise**2 / (noise**2 + blur(detail**2, 1.5) + 1e-12))


def camera(rng: Generator, scene: Floats) -> Pair:
    """A Bayer sensor's shot and read noise, developed as a camera or a RAW converter would."""
    size = len(scene)
    if rng.random() < 0.7:
        scene = blur(scene, rng.uniform(0.4, 1.2))
    bleed = rng.uniform(0.02, 0.25, (3, 3)) * np.array([[0, 1.4, 0.3], [0.7, 0, 1], [0.2, 1.4, 0]])
    to_sensor = bleed + np.diag(1 - bleed.sum(axis=1))
    balance = np.array([rng.uniform(1.2, 2.6), 1, rng.uniform(1.2, 3)], np.float32)
    sites = np.zeros_like(scene)
    sites[::2, ::2, 0] = sites[::2, 1::2, 1] = sites[1::2, ::2, 1] = sites[1::2, 1::2, 2] = 1
    gains = sites @ balance
    signal = np.einsum("ijk,ijk->ij", _mix(scene**2.2, to_sensor), sites)
    shot = log_uniform(rng, 4e-5, 8e-3)
    read = shot**2 * log_uniform(rng, 0.5, 12)
    noise = rng.standard_normal(signal.shape, np.float32)
    if rng.random() < 0.15:
        noise += rng.standard_normal((size, 1), np.float32) * rng.uniform(0, 0.1)
    noise *= np.sqrt(shot * signal * gains + read * gains**2)

    sharp, toe, contrast = rng.random() < 0.8, log_uniform(rng, 5e-4, 0.02), rng.uniform(0, 0.5)
    visible = shot**0.5 * 0.6
    processed = rng.random() < 0.75
    luma = (rng.uniform(0.6, 2), visible * log_uniform(rng, 0.3, 3), rng.uniform(0, 0.9))
    chroma = (log_uniform(rng, 1, 8), visible * log_uniform(rng, 0.5, 10), rng.uniform(0.4, 1))
    soften, chroma_soften = rng.uniform(0.2, 0.8), log_uniform(rng, 0.6, 3)
    sharpen = (rng.uniform(0.7, 1.8), rng.uniform(0, 1.3))
    final = size if rng.random() < 0.85 else int(size * rng.uniform(0.55, 1.4))

    def develop(mosaic: Floats) -> Floats:
        linear = _mix(_demosaic(mosaic, sites, sharp), np.linalg.inv(to_sensor))
        image = (np.clip(linear, 0, 1) + toe) ** (1 / 2.2) - toe ** (1 / 2.2)
        image /= (1 + toe) ** (1 / 2.2) - toe ** (1 / 2.2)
        image += contrast * (image * image * (3 - 2 * image) - image)
        if processed:
            y, *colour = (np.asarray(plane, np.float32) for plane in cv2.split(_mix(image, _YCC)))
            y = _smooth_flats(blur(y, soften), *luma)
            y += sharpen[1] * (y - blur(y, sharpen[0]))
            colour = [_smooth_flats(blur(plane, chroma_soften), *chroma) for plane in colour]
            image = _mix(np.dstack([y, *colour]), np.linalg.inv(_YCC))
        return np.clip(image if final == size else resize(image, final, final), 0, 1)

    noisy = develop(signal + noise)
    if rng.random() < 0.9:
        noisy = _store(rng, noisy, 0.85 if processed else 0.25)
    return noisy, develop(signal)


def add_noise(rng: Generator, scene: Floats, resaved: bool) -> Pair:
    """One of all the kinds of image that people open, clean ones too."""
    kind, finish = rng.random(), rng.random()
    if kind < 0.18:
        if rng.random() < 0.4:
            scene = np.clip(scene + rng.uniform(0, 1.5) * (scene - blur(scene, 1)), 0, 1)
        noisy, clean = _store(rng, scene, 0.15), scene
    else:
        noisy, clean = (
            gaussian(rng, scene) if kind < (0.24 if resaved else 0.47) else camera(rng, scene)
        )
    if resaved:  # by an editor or a messenger, more coarsely than any camera would
        noisy = _store(rng, noisy, 1, (10, 45))
    if rng.random() < 0.06:
        band, shade = int(len(noisy) * rng.uniform(0.03, 0.4)), rng.choice([0, 1, rng.random()])
        noisy[:band] = clean[:band] = shade
    if finish < 0.2:
        mixed = np.eye(3, dtype=np.float32)[1] if rng.random() < 0.6 else _YCC[0]
        noisy, clean = noisy @ mixed, clean @ mixed
    if rng.random() < 0.06:  # 12 bits in a 16-bit file, or a dim linear frame
        dim = log_uniform(rng, 1 / 64, 1 / 2)
        noisy, clean = noisy * dim, clean * dim
    top, left = rng.integers(8, size=2)  # off the JPEG grid
    return noisy[top:, left:], clean[top:, left:]
