"""Every kind of picture that people open: a scene, its noise or none, and what was done since."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from denoise_gui._base.planes import Floats
from denoise_gui.noise.picture.evidence import Evidence
from denoise_gui.noise.simulating.camera import log_uniform, through_jpeg
from tools.training import drawings, noises
from tools.training.colouring import colouring
from tools.training.noises import Shot
from tools.training.scenes import blur, make_scene, resize, turned

CLEAN = "clean", "sand"
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_MEAN_JPEG_STEP = 57.6  # of the standard luma table, which quality 50 uses
_USUAL = 75, 75, 80, 85, 90  # the qualities that programs default to
_COLOURED = {"film": 0.2, "microscope": 0.3, "telescope": 0, "sand": 0}  # the chance; else _SELDOM
_SELDOM = 0.09
_RESIZED = {"white": 0.1, "clean": 0.06, "sand": 0, "film": 0.06}  # the chance, if not the usual
_RESAMPLING = (
    cv2.INTER_LINEAR,
    cv2.INTER_CUBIC,
    cv2.INTER_CUBIC,
    cv2.INTER_LANCZOS4,
    cv2.INTER_NEAREST,
)


class Picture(NamedTuple):
    noisy: Floats
    clean: Floats
    uncompressed: Floats  # the noisy one before it was stored
    evidence: Evidence
    plain: bool
    kind: str


def _sharpened(rng: Generator, image: Floats) -> Floats:
    return image + rng.uniform(0.2, 1.5) * (image - blur(image, rng.uniform(0.6, 1.3)))


def _scene(rng: Generator, photos: list[Floats], size: int, least_zoom: float) -> Floats:
    kind = rng.random()
    if kind < 0.03:
        return drawings.screen(rng, photos, size)
    if kind < 0.06:
        return drawings.foliage(rng, photos, size)
    if kind > 0.86:
        return drawings.things(rng, photos, size)
    scene = make_scene(rng, photos, size, least_zoom)
    if kind < 0.2:  # A whole frame holds more than one subject.
        other, cut = make_scene(rng, photos, size, least_zoom), int(size * rng.uniform(0.2, 0.8))
        scene[:cut] = other[:cut]
    return turned(rng, scene)


def _clean(rng: Generator, photos: list[Floats], size: int) -> Shot:
    """Sharp and full of texture, since that is what passes for noise."""
    kind = rng.random()
    if kind < 0.2:
        scene = drawings.screen(rng, photos, size)
        return Shot(scene, scene)
    if kind < 0.36:
        scene = drawings.foliage(rng, photos, size)
    elif kind < 0.42:
        scene = drawings.things(rng, photos, size)
    elif kind < 0.7:  # much reduced, so made of several
        parts = [make_scene(rng, photos, size // 2 + 1, 2.4, busy=0.8) for _ in range(4)]
        scene = np.vstack([np.hstack(parts[:2]), np.hstack(parts[2:])])[:size, :size]
    else:
        scene = make_scene(rng, photos, size, 1.2, busy=0.7)
    scene = np.clip(_sharpened(rng, scene) if rng.random() < 0.5 else scene, 0, 1)
    iso = log_uniform(rng, 50, 400 if rng.random() < 0.85 else 6400)
    quality = 101 - int(log_uniform(rng, 2, 40)) if rng.random() < 0.5 else None
    return Shot(scene, scene, iso, quality, deep=rng.random() < 0.1)


def _shot(rng: Generator, photos: list[Floats], size: int, kind: str) -> Shot:
    if kind == "clean":
        return _clean(rng, photos, size)
    if kind == "sand":
        scene, quality = drawings.sand(rng, photos, size), 101 - int(log_uniform(rng, 2, 25))
        iso = log_uniform(rng, 40, 250)
        return Shot(scene, scene, iso, quality if rng.random() < 0.6 else None, tagged=True)
    if kind == "microscope":
        return noises.microscope(rng, drawings.specimen(rng, photos, size))
    if kind == "telescope":
        return noises.telescope(rng, drawings.stars(rng, photos, size))
    soft = rng.random() < (0.25 if kind == "white" else 0.7)
    scene = _scene(rng, photos, size, log_uniform(rng, 0.2, 0.5) if soft else 1)
    if kind in ("white", "photons", "film") and rng.random() < 0.25:
        scene = scene @ _LUMA
    return getattr(noises, kind)(rng, scene)


def _both(shot: Shot, change: Callable[[Floats], Floats]) -> Shot:
    return replace(shot, noisy=change(shot.noisy), clean=change(shot.clean))


def _tone_mapped(rng: Generator, shot: Shot) -> Shot:
    """Shadows lifted by area, as phones and editors do."""
    size, grey = len(shot.clean), np.atleast_3d(shot.clean).mean(axis=2)
    around = resize(blur(resize(grey, size // 8, size // 8), log_uniform(rng, 1, 6)), size, size)
    gain = (0.7 / around.clip(0.04, 1)) ** rng.uniform(0.3, 0.8)
    return _both(shot, lambda image: image * (gain if image.ndim == 2 else gain[..., None]))


def _region(rng: Generator, size: int) -> Floats:
    """A border, a side or a blob, as 0 or 1."""
    kind, mask = rng.random(), np.ones((size, size), np.float32)
    if kind < 0.45:
        top, left, bottom, right = (
            size * rng.uniform(0.02, 0.27) * rng.uniform(0.8, 1.2, 4)
        ).astype(int)
        if rng.random() < 0.3:
            top = bottom = 0
        mask[top : size - bottom, left : size - right] = 0
    elif kind < 0.8:
        mask[int(size * rng.uniform(0.05, 0.7)) :] = 0
    else:
        field = resize(rng.standard_normal((4, 4), np.float32), size, size)
        mask = blur((field > rng.normal(0, 0.5)).astype(np.float32), log_uniform(rng, 0.5, 5))
    return turned(rng, mask)


def _composite(rng: Generator, photos: list[Floats], shot: Shot) -> Shot:
    """Part of the frame is quieter: a blur, paper, a flat fill, text or another picture."""
    size, kind, grey = len(shot.clean), rng.random(), shot.clean.ndim == 2
    grain = np.float32(0)
    if kind < 0.35:
        fill = blur(shot.noisy, log_uniform(rng, 2, 10))
    elif kind < 0.8:
        shade = rng.choice([0, 1, rng.uniform(0.8, 1), rng.uniform(0.8, 1), rng.random()])
        fill = np.ones_like(shot.clean) * np.float32(shade)
        if rng.random() < 0.65:
            grain = rng.standard_normal(fill.shape, "f4") * log_uniform(rng, 0.3 / 255, 2.5 / 255)
            grain = blur(grain, 0.8) if rng.random() < 0.3 else grain
    else:
        fill = _clean(rng, photos, size).clean
        fill = fill @ _LUMA if grey else fill
    mask = _region(rng, size) if grey else _region(rng, size)[..., None]
    mixed = _both(shot, lambda image: image + mask * (fill - image))
    return replace(mixed, noisy=mixed.noisy + mask * grain)


def _stored(rng: Generator, shot: Shot, resaved: bool) -> tuple[Floats, Evidence]:
    """Through 8 bits, the camera's JPEG, and the coarser one of an editor or a messenger."""
    qualities = [shot.quality] * (shot.quality is not None)
    usual = rng.random() < 0.4
    qualities += [int(rng.choice(_USUAL) if usual else 102 - log_uniform(rng, 5, 45))] * resaved
    image, step = shot.noisy, None
    for index, quality in enumerate(filter(None, qualities)):
        # The last grid is the file's; a crop may have moved an earlier one.
        moved = rng.integers(8, size=2) * (index + 1 < len(qualities)) * rng.integers(2)
        image = np.roll(image, moved, (0, 1))
        image = through_jpeg(
            image, quality, 2 if resaved and index + 1 == len(qualities) else int(rng.integers(3))
        )
        image, step = np.roll(image, -moved, (0, 1)), max(1, _MEAN_JPEG_STEP * (100 - quality) / 50)
    if not (qualities or shot.deep):
        image = np.rint(image.clip(0, 1) * 255) / 255
    # An array has no tags, and a resaved file often loses them.
    known = rng.random() * (0.35 if shot.tagged else 1)
    return image, Evidence(shot.iso if known < 0.35 else None, step if known < 0.55 else None)


def make_picture(
    rng: Generator, photos: list[Floats], size: int, shares: Mapping[str, float]
) -> Picture:
    """A square picture. `shares` gives the chance of each kind: one of CLEAN, or of `noises`."""
    kind = str(rng.choice(list(shares), p=np.array(list(shares.values())) / sum(shares.values())))
    edited, zoom = kind not in ("microscope", "telescope"), 1.0
    if edited and rng.random() < _RESIZED.get(kind, 0.2):
        zoom = log_uniform(rng, 1.2, 4) if rng.random() < 0.75 else rng.uniform(0.6, 0.95)
    whole = size + 8
    shot = _shot(rng, photos, max(24, round(whole / zoom / 2) * 2), kind)
    if zoom != 1:
        if zoom > 1 and kind != "clean" and shot.quality and rng.random() < 0.6:
            shot = replace(shot, noisy=through_jpeg(shot.noisy, shot.quality, 1), quality=None)
        how = cv2.INTER_AREA if zoom < 1 else int(rng.choice(_RESAMPLING))
        if rng.random() < 0.1:  # stretched, as video is
            kept = int(len(shot.clean) * rng.uniform(0.5, 0.9))
            shot = _both(shot, lambda image: image[:, :kept])
        shot = _both(shot, lambda image: cv2.resize(image, (whole, whole), interpolation=how))
        shot = replace(shot, plain=False, deep=rng.random() < 0.4)
    shot = _both(shot, lambda image: image[:whole, :whole])
    if kind in ("camera", "phone") and rng.random() < 0.1:
        shot = _tone_mapped(rng, shot)
    if kind in ("camera", "phone", "clean") and rng.random() < 0.12:
        mix = _LUMA if rng.random() < 0.6 else np.eye(3, dtype=np.float32)[1]
        shot = _both(shot, lambda image: image @ mix)
    if rng.random() < _COLOURED.get(kind, _SELDOM):
        shot = _both(replace(shot, plain=False), colouring(rng, shot.clean.ndim == 2, not edited))
    if edited and kind not in CLEAN and rng.random() < (0.08 if kind == "white" else 0.15):
        shot = _composite(rng, photos, shot)
    resaved = edited and rng.random() < (0.3 if kind == "camera" else 0.1)
    noisy, evidence = _stored(rng, shot, resaved)
    if resaved or shot.quality or not shot.deep:
        shot = _both(shot, lambda image: image.clip(0, 1))
    # What compression did to a clean picture is not noise, and cannot be undone.
    parts = (noisy,) * 3 if kind in CLEAN else (noisy, shot.clean, shot.noisy)
    top, left = rng.integers(8, size=2) * (rng.random() < 0.3)  # on the JPEG grid, or off it
    cut = (np.ascontiguousarray(one[top:, left:][:size, :size], np.float32) for one in parts)
    return Picture(next(cut), next(cut), next(cut), evidence, shot.plain, kind)
