"""The full-colour picture that best explains every sample of a burst's mosaics.

A hand's shake puts each colour at nearly every place, as in Wronski and others' "Handheld
multi-frame super-resolution". Here the picture is found by least squares, with conjugate gradients
from the mean of the demosaiced frames. Where a colour was not recorded, it follows the others: a
change of hue between neighbours has a cost, and a change of brightness has none.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.separable import blur, blur_reach
from denoise_gui._base.planes import Floats, Tile, trim
from denoise_gui.bursts.cells import by_pixel
from denoise_gui.bursts.combining.sites import RIM, Sites
from denoise_gui.bursts.views import View
from denoise_gui.noise.sensor.sensor_noise import SensorNoise

_STEPS, _STEPS_FOR_A_SKY = 4, 2  # Later ones bring out the finest detail, which a sky lacks.
# Light is fitted at its power of 2/3, so that detail too fine to be held does not spill from the
# highlights into the shadows. It stays linear up to this light, or so many σ of the dark noise.
_LEAST_KNEE, _KNEE_SIGMAS = 0.003, 8
_HUE_BLUR = 1.2  # pixels: the σ over which the local colour is averaged
_TOWARDS_GREY = 0.1  # of that colour's brightness is added to each channel
# The cost of a change of hue, against one green sample's misfit, grows with the noise. It is the
# first of these where the noise is the second share of the light, and within the limits after.
_USUAL_COST, _USUAL_NOISE, _COST_POWER = 0.28, 0.065, 1.2
_LEAST_COST, _MOST_COST = 0.15, 0.48
_SATURATED = 0.99  # of white. Editors rebuild highlights only where they are wholly saturated.


@kernel
def _add_hue_gradient(planes: Any, hues: Any, costs: Any, steps: Any, out: Any) -> None:
    """Add to `out` the gradient of half the squared changes of hue, each times its pixel's cost.

    A change is the step to the pixel below or on the right, less its part along the unit vector in
    `hues`. `costs` is (height, width), and the other arrays (3, height, width). `steps` (3, width)
    is scratch space.
    """
    height, width = costs.shape
    for y in range(height):
        for down, along in ((1, 0), (0, 1)):
            if y + down == height:
                continue
            count = width - along
            for channel in range(3):
                step, here, there = (
                    steps[channel],
                    planes[channel, y],
                    planes[channel, y + down, along:],
                )
                for x in range(count):
                    step[x] = there[x] - here[x]
            red, green, blue, cost = steps[0], steps[1], steps[2], costs[y]
            r, g, b = hues[0, y], hues[1, y], hues[2, y]
            for x in range(count):
                brightness = red[x] * r[x] + green[x] * g[x] + blue[x] * b[x]
                red[x] = cost[x] * (red[x] - brightness * r[x])
                green[x] = cost[x] * (green[x] - brightness * g[x])
                blue[x] = cost[x] * (blue[x] - brightness * b[x])
            for channel in range(3):
                step, here, there = steps[channel], out[channel, y], out[channel, y + down, along:]
                for x in range(count):
                    here[x] -= step[x]
                for x in range(count):
                    there[x] += step[x]


def _with_hue_gradient(gradient: Floats, planes: Floats, hues: Floats, costs: Floats) -> Floats:
    _add_hue_gradient(planes, hues, costs, np.empty((3, planes.shape[2]), np.float32), gradient)
    return gradient


def _dot(first: Floats, second: Floats) -> float:
    return float(np.einsum("cyx,cyx->y", first, second).sum(dtype=float))


class Solver:
    """Solves for areas of one burst, whose reference has this noise and is usually so `bright`.

    `limits` (3,) is where the light saturates. A sky's light `stays_linear`, for its stars' sake.
    """

    def __init__(
        self, noise: SensorNoise, bright: float, limits: Floats, stays_linear: bool
    ) -> None:
        self._steps = _STEPS_FOR_A_SKY if stays_linear else _STEPS
        self._limits = limits[:, None, None]
        self._slopes = (noise.gains * noise.slopes)[:, None, None]
        self._intercepts = (noise.gains**2 * noise.intercepts)[:, None, None]
        dark_sigma = float(np.sqrt(self._intercepts.max()))
        self._knee = np.float32(1 if stays_linear else max(_LEAST_KNEE, _KNEE_SIGMAS * dark_sigma))
        bright = max(bright, 0) + _LEAST_KNEE
        variances = (self._slopes * bright + self._intercepts).ravel() + 1e-14
        self._by_colour = (variances[1] / variances).astype(np.float32)
        cost = _USUAL_COST * (variances[1] ** 0.5 / bright / _USUAL_NOISE) ** _COST_POWER
        self._cost = np.float32(np.clip(cost, _LEAST_COST, _MOST_COST))

    def _compressed(self, light: Floats) -> Floats:
        """Linear light of any shape, past the knee and at its power of 2/3."""
        return np.square(np.cbrt(np.maximum(light + self._knee, 0)))

    def _hues(self, planes: Floats) -> Floats:
        """The local colour of compressed planes, as a unit vector at each pixel."""
        reach = blur_reach(_HUE_BLUR)
        hues = blur(np.pad(planes, [(0, 0), (reach, reach), (reach, reach)], "edge"), _HUE_BLUR)
        hues += np.float32(_TOWARDS_GREY) * hues.mean(axis=0) + np.float32(1e-9)
        return hues / np.sqrt(np.einsum("cyx,cyx->yx", hues, hues))

    def solved(
        self, views: Sequence[View], area: Tile, start: Floats, total: Floats, trust: Floats
    ) -> Floats:
        """The balanced linear light (3, height, width) in an area of whole blocks.

        `start` is a first guess at it. By cell, `total` is the sum of the views' weights, and
        `trust` says from 0 to 1 how far the guess's own changes of hue are to be kept.
        """
        sites = Sites(views, area, self._by_colour)
        sites.values = self._compressed(sites.values)
        planes = np.pad(self._compressed(start), [(0, 0), (RIM, RIM), (RIM, RIM)], "symmetric")
        hues = self._hues(planes)
        total, trust = (np.pad(by_pixel(cells), RIM, "edge") for cells in (total, trust))
        costs = np.full_like(total, self._cost)

        # The preconditioner inverts, at each pixel, the samples' weight plus the cost of its hue.
        pattern = views[0].frame.pattern
        assert pattern is not None
        density = (np.bincount(pattern.ravel()) / pattern.size * self._by_colour).astype(np.float32)
        inverse = 1 / (density[:, None, None] * np.maximum(total, 1) + 4 * self._cost)
        leaning = hues * inverse
        lean = 4 * self._cost / (1 - 4 * self._cost * np.einsum("cyx,cyx->yx", leaning, hues))

        def preconditioned(gradient: Floats) -> Floats:
            return gradient * inverse + leaning * (
                lean * np.einsum("cyx,cyx->yx", leaning, gradient)
            )

        gradient = _with_hue_gradient(sites.gradient(planes), planes, hues, costs * (1 - trust))
        direction = preconditioned(gradient)
        size = _dot(gradient, direction)
        for _ in range(self._steps):
            response = _with_hue_gradient(sites.response(direction), direction, hues, costs)
            curvature = _dot(direction, response)
            if curvature <= 0:  # Nothing is left to explain.
                break
            step = np.float32(size / curvature)
            planes -= step * direction
            gradient -= step * response
            downhill = preconditioned(gradient)
            size, earlier = _dot(gradient, downhill), size
            direction = downhill + np.float32(size / earlier) * direction

        planes = trim(planes, RIM).clip(0)
        light = planes * np.sqrt(planes) - self._knee
        # The mean of noisy values' powers lies below the power of their mean.
        level = light.clip(0)
        averaged_out = 1 - 1 / np.maximum(trim(total, RIM), 1)
        light += (
            (self._slopes * level + self._intercepts) / (level + self._knee) * (averaged_out / 6)
        )
        return np.where(np.minimum(start, light) >= _SATURATED * self._limits, self._limits, light)
