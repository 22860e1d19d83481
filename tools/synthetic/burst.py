"""Frames of one scene, as a hand would hold a camera."""

from typing import Any

import numpy as np
from scipy import ndimage


def moved(scene: Any, shift: Any, degrees: float = 0, further: Any = 0) -> Any:
    """By a quintic spline. `further` is any more flow, (2, H, W)."""
    size, angle = np.array(scene.shape[:2])[:, None, None], np.radians(degrees)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    places = np.einsum("ij,jyx->iyx", turn, np.indices(scene.shape[:2]) - (size - 1) / 2)
    places += (size - 1) / 2 + np.reshape(shift, (2, 1, 1)) + further
    planes = np.moveaxis(np.atleast_3d(scene), 2, 0)
    found = [ndimage.map_coordinates(one, places, order=5, mode="reflect") for one in planes]
    return np.dstack(found).reshape(scene.shape).astype(np.float32)


def hand_held(scene: Any, count: int, rng: np.random.Generator) -> list[Any]:
    """The first is the scene itself; the others are off by up to 10 pixels and 1°."""
    return [scene] + [
        moved(scene, rng.uniform(-10, 10, 2), rng.uniform(-1, 1)) for _ in range(count - 1)
    ]


def with_a_passer_by(frames: list[Any], colour: Any, side: int = 48) -> tuple[list[Any], Any]:
    """A striped square that crosses the frame; and the slices of its path."""
    height, width = frames[0].shape[:2]
    rows, stripes = np.s_[height // 2 : height // 2 + side], 0.08 * np.sin(np.arange(side) / 2)
    frames, step = [one.copy() for one in frames], (width - 3 * side) // len(frames)
    for index, frame in enumerate(frames):
        left = side + (index + len(frames) // 2) % len(frames) * step
        frame[rows, left : left + side] = np.add(colour, stripes[:, None, None])
    return frames, (rows, np.s_[side:-side])


def with_ripples(
    frames: list[Any], rng: np.random.Generator, pixels: float
) -> tuple[list[Any], Any]:
    """The lower half as if in water, which bends it by about so many `pixels`; and its slices."""
    height, width = frames[0].shape[:2]
    rippled = []
    for frame in frames:
        bends = ndimage.gaussian_filter(rng.normal(size=(2, height, width)), (0, 2, 6))
        bends[:, : height // 2] = 0
        rippled.append(moved(frame, (0, 0), further=bends * pixels / bends[:, height // 2 :].std()))
    return rippled, np.s_[height // 2 + 16 : -16, 16:-16]
