"""Combining frames that are mosaics: into every colour at every pixel, or into a mosaic again."""

import math
from dataclasses import replace

import numpy as np

from denoise_gui._base.planes import Floats, Tile, to_pixels, trim
from denoise_gui.bursts.cells import CELL, around, by_pixel
from denoise_gui.bursts.combining.mean import mean_of
from denoise_gui.bursts.combining.solving import Solver
from denoise_gui.bursts.views import View
from denoise_gui.bursts.weighing.exposure import Exposure
from denoise_gui.bursts.weighing.weighed import Weighed
from denoise_gui.methods.mosaic import form
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw.patterns import repeated
from denoise_gui.photo.raw.sensor import Raw
from denoise_gui.transforms.warping import BLOCK, grid_of

_STILL = 0.06  # pixels: frames that are off the reference's sites by less are simply averaged
# The result has full colour if the first share of the other frames is off them by so many pixels.
_SHAKEN, _FAR = 0.4, 0.6
# The network demosaics the reference where no more than the first of these many frames count. From
# the second on, it has no say.
_FEW_FRAMES, _ENOUGH_FRAMES = 1.5, 3.3
_FOR_A_START = 2  # views
_EFFORT = "fast"
_TRIAL_SIDE, _TRIAL_PLACES, _MOST_IN_A_TRIAL = 96, 3, 24  # for measuring what is left of the noise


def _off_the_sites(view: View) -> Floats:
    """At places all over a view, how many pixels its samples lie from the reference's like ones."""
    assert view.flow is not None and view.frame.pattern is not None
    side = len(view.frame.pattern)
    return np.asarray(np.hypot(*(view.flow[:, ::4, ::4] + side / 2) % side - side / 2), np.float32)


class Mosaics:
    """Combines the views of a burst of mosaics, whose reference is `raw`, with this noise.

    The reference is usually so `bright`, in linear light. The result `has_full_colour` if frames
    have moved enough for that; otherwise only the reference's sites of it are of use.
    """

    def __init__(self, weighed: Weighed, raw: Raw, noise: SensorNoise, bright: float) -> None:
        self._weighed, self._noise, self._bright = weighed, noise, bright
        self._is_deep_sky = weighed.sky is not None and not weighed.has_ground
        self._solver = Solver(noise, bright, raw.limits, self._is_deep_sky)
        # A frame's first view is that of its ground, which has the finest detail.
        self._first_views = list({view.frame: view for view in reversed(weighed.views)}.values())[
            ::-1
        ]
        shares = [np.mean(_off_the_sites(view) > _FAR) for view in self._first_views[1:]]
        self.has_full_colour = bool(np.mean(shares) > _SHAKEN)
        self._is_still = all(_off_the_sites(view).mean() < _STILL for view in weighed.views[1:])

    def _with_the_network(self, mean: Floats, area: Tile) -> Floats:
        """Put the network's reading of the reference into a `mean`, where few other frames count.

        Returns how much of it each cell has, from 0 to 1.
        """
        cells, reference = area.at_level(2).slices, self._weighed.views[0]
        frames = 1 / self._weighed.variance_left[cells]
        shares = ((_ENOUGH_FRAMES - frames) / np.float32(_ENOUGH_FRAMES - _FEW_FRAMES)).clip(0, 1)
        shares *= reference.weights[cells] > 0.5  # Otherwise it has been outvoted.
        if self._is_deep_sky or shares.max() < 0.5:
            return 0 * shares
        shares = around(shares[None], 3)[0]
        rows, columns = np.nonzero(shares > 0.05)
        part = Tile(
            *(
                CELL * int(edge)
                for edge in (rows.min(), columns.min(), rows.max() + 1, columns.max() + 1)
            )
        )
        mosaic = reference.frame.mosaic(part.moved(*area[:2]).grown(form.network_margin(_EFFORT)))
        light = form.through_network(mosaic, mosaic.values, self._noise, _EFFORT)
        mean[:, *part.slices] += by_pixel(shares)[part.slices] * (light - mean[:, *part.slices])
        return shares

    def _for_a_start(self, views: list[View]) -> list[View]:
        """The views whose mean the solver starts from. A few will do, if it takes all its steps."""
        return views[:_FOR_A_START] if self.has_full_colour and not self._is_deep_sky else views

    def planes(self, area: Tile) -> Floats:
        """The balanced linear light (3, height, width) in an area of whole blocks."""
        weighed = self._weighed
        if self._is_still:
            return mean_of(weighed.views, area)
        whole = weighed.views[0].frame.frame.aligned(BLOCK)
        wider = area.grown(BLOCK).intersection(whole) or area
        cells = wider.at_level(2).slices
        is_outvoted = weighed.views[0].weights[cells].min() < 0.5
        start = mean_of(weighed.views if is_outvoted else self._for_a_start(weighed.views), wider)
        total = weighed.total[cells]
        if self.has_full_colour:
            trust = self._with_the_network(start, wider)
        elif weighed.sky is not None:
            trust = np.float32(1) - weighed.sky[cells]
        else:  # A mosaic is to keep its samples, so the guess's hues cost nothing.
            trust = np.ones_like(total)
        light = self._solver.solved(weighed.views, wider, start, total, trust)
        return light[:, *area.relative_to(wider).slices]

    def _of_a_grey_card(self, view: View, place: tuple[int, int], rng: np.random.Generator) -> View:
        """A view of an even, noisy field, as far off the sites as `view` is in one block."""
        frame, side = view.frame, _TRIAL_SIDE + 2 * BLOCK
        assert frame.sensor is not None and frame.pattern is not None
        colours = repeated(frame.pattern, Tile(0, 0, side, side))
        light = self._bright / frame.gains
        sigmas = np.sqrt(self._noise.slopes * light.clip(0) + self._noise.intercepts)
        samples = (light[colours] + sigmas[colours] * rng.standard_normal(colours.shape)).astype(
            "f4"
        )
        sensor = replace(frame.sensor, black=0 * frame.sensor.black, white=1, ceiling=math.inf)
        flow = None
        if view.flow is not None:
            shift = view.flow[:, *place] % len(frame.pattern)
            flow = np.broadcast_to(shift[:, None, None], (2, *grid_of((side, side))))
        weights = np.ones((side // CELL, side // CELL), np.float32)
        return View(
            replace(frame, samples=samples, sensor=sensor), flow, Exposure.unchanged(3), weights
        )

    def trial(self) -> tuple[Floats, int]:
        """What becomes of a grey card: its light (height, width, 3), and how many frames went in.

        What is left of the noise depends on how the frames' sites fall, so it is measured.
        """
        views, rng = self._first_views[:_MOST_IN_A_TRIAL], np.random.default_rng(0)
        area, results = Tile(0, 0, _TRIAL_SIDE + BLOCK, _TRIAL_SIDE + BLOCK), []
        total = np.full((area.height // CELL, area.width // CELL), len(views), np.float32)
        rows, columns = grid_of(views[0].frame.shape)
        for share in (np.arange(_TRIAL_PLACES) + 0.5) / _TRIAL_PLACES:
            place = int(share * rows), int(share * columns)
            cards = [self._of_a_grey_card(view, place, rng) for view in views]
            light = self._solver.solved(
                cards, area, mean_of(self._for_a_start(cards), area), total, 0 * total
            )
            results.append(to_pixels(trim(light, BLOCK // 2)))
        return np.hstack(results), len(views)
