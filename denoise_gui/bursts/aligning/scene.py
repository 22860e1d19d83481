"""Deciding what a burst is aligned by, and placing each of its frames."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from denoise_gui._base.planes import Booleans, Floats, Reals
from denoise_gui._base.raster import Samples
from denoise_gui._base.threads import mapped
from denoise_gui.bursts.aligning import horizon
from denoise_gui.bursts.aligning.constellations import SkyMotion, sky_motion
from denoise_gui.bursts.aligning.flow import Aligner
from denoise_gui.bursts.aligning.overview import Overview, reduced
from denoise_gui.bursts.aligning.stars import Places, blank_cells, stars_at, stars_of
from denoise_gui.bursts.cells import CELL, cells_reached, least_nearby
from denoise_gui.bursts.frames import Frame
from denoise_gui.transforms.warping import BLOCK, flow_at_level, grid_of, warp

_MOST_FOR_THE_HORIZON = 7  # frames
_LEAST_DRIFT = 0.5  # pixels: a sky that has moved less needs no aligning of its own
_TRACE, _CHANGE = 3.4, 4  # σ that may be a star: in a frame, and in the difference of two
_LAMP = 10  # σ: a point that stands still is taken for a lamp if it is so high
_SAME_MOTION = 1  # pixels of the stars' level, by which two ways of aligning may differ


class Placement(NamedTuple):
    """One way to lay a frame on the reference.

    `where` marks the cells that it holds for, or is None for all. A sky has only stars on a smooth
    glow. If the frame `is_recognised` by its stars, it needs no further proof.
    """

    flow: Reals
    where: Booleans | None = None
    is_sky: bool = False
    is_recognised: bool = False


class Scene:
    """What the reference shows, as far as aligning goes: texture, a deep sky, or sky and ground.

    `overviews` has, for the reference and the other frames, a function that gives the overview.
    `sky` marks the cells that are sky, if any are. If the file says that it `is_astronomy`, what
    lies between the stars is taken for a nebula, however rough it is.
    """

    def __init__(
        self,
        reference: Frame,
        overviews: Mapping[Frame, Callable[[], Overview]],
        is_astronomy: bool,
    ) -> None:
        self._frame, self._overviews = reference, overviews
        self._reference, size = overviews[reference](), reference.shape[:2]
        self._grid = grid_of(size)
        self._aligner = Aligner(self._reference, size)
        stars = stars_of(self._reference)
        self._stars = stars = replace(stars, is_calm=stars.is_calm or is_astronomy)

        def motion_in(frame: Frame) -> SkyMotion | None:
            return sky_motion(stars, stars_at(overviews[frame](), stars.level), size)

        others = [frame for frame in overviews if frame is not reference and stars.is_starry]
        motions = zip(others, mapped(motion_in, others), strict=True)
        self._motions = {frame: motion for frame, motion in motions if motion}
        self._is_on_a_tripod = True
        self.sky = self._find_the_sky()
        self.has_ground = self.sky is not None
        if self.sky is None and stars.is_calm and self._motions:
            self.sky = np.ones(np.multiply(self._grid, BLOCK // CELL), bool)

    @property
    def star_places(self) -> Places:
        return self._stars.places

    def _agrees(self, flow: Reals, motion: SkyMotion) -> bool:
        """Whether a flow follows the stars."""
        places = motion.recognised
        down, along = flow[:, *np.array([places.real, places.imag]).astype(int) // BLOCK]
        errors = np.abs(down + 1j * along - motion.at(places))
        return bool(np.median(errors) < _SAME_MOTION * self._stars.pixel)

    def _find_the_sky(self) -> Booleans | None:
        """The cells that are sky, if there is also a ground that has not moved with it."""
        drifting = [
            (frame, motion)
            for frame, motion in self._motions.items()
            if np.median(np.abs(motion.at(motion.recognised))) > _LEAST_DRIFT
        ]
        if not drifting:
            return None
        drifting = drifting[:: math.ceil(len(drifting) / _MOST_FOR_THE_HORIZON)]
        # Two unrelated lights may be paired by chance, but hardly in most frames.
        recognised = np.concatenate([motion.recognised for _, motion in drifting])
        places, counts = np.unique(recognised, return_counts=True)
        stars = places[counts >= min(2, counts.max())]
        sky = self._sky_by(drifting, stars, [np.zeros((2, *self._grid))] * len(drifting))
        if sky is not None or self._stars.is_calm:
            return sky
        # The camera may have moved too, or have tracked the sky. The farthest frame tells.
        frame, motion = max(drifting, key=lambda pair: np.abs(pair[1].amounts).max())
        if self._agrees(self._aligner.rigid_flow(self._overviews[frame]()), motion):
            return None
        self._is_on_a_tripod = False
        flows = [self._aligner.rigid_flow(self._overviews[frame]()) for frame, _ in drifting]
        return self._sky_by(drifting, stars, flows)

    def _sky_by(
        self, drifting: list[tuple[Frame, SkyMotion]], stars: Places, ground_flows: list[Reals]
    ) -> Booleans | None:
        """The cells that are sky, if these frames show a ground that has moved by these flows."""

        def at_level(
            level: int, planes_of: Callable[[Frame], Floats]
        ) -> tuple[Floats, Iterator[horizon.Flowed], Places]:
            scale, reference = 2**level, planes_of(self._frame)
            grid = grid_of(reference.shape[1:])
            frames = (
                (planes_of(frame), flow_at_level(ground, level, grid), motion.flow(grid, scale))
                for (frame, motion), ground in zip(drifting, ground_flows, strict=True)
            )
            return reference, frames, stars / scale

        first, coarser = self._reference.first, min(1, len(self._reference.details) - 1)
        quick = at_level(
            first + coarser, lambda frame: self._overviews[frame]().details[coarser][None]
        )
        if not horizon.may_have_ground(*quick):
            return None
        full = at_level(first, lambda frame: reduced(frame, first, in_colour=True))
        sky = horizon.sky_of(*full, self._stars.places[self._stars.heights > _LAMP] / 2**first)
        return None if sky is None else self._at_full_size(sky)

    def _at_full_size(self, cells: Booleans) -> Booleans:
        """Marks on the cells of an overview, on those of the frame."""
        scale, (rows, columns) = 2**self._reference.first, np.multiply(self._grid, BLOCK // CELL)
        return np.pad(cells.repeat(scale, 0).repeat(scale, 1), (0, BLOCK), "edge")[:rows, :columns]

    def _of_a_landscape(self, frame: Overview, motion: SkyMotion | None) -> list[Placement]:
        """A frame's ground, and its sky.

        Where the reference's sky has set behind the ground or left the frame, the sky that is there
        now stands in, between its stars.
        """
        assert self.sky is not None
        if self._is_on_a_tripod:
            ground = self._aligner.settled_flow(frame, ~self.sky[::2, ::2])
        else:
            ground = self._aligner.flow(frame)
        if motion is None:
            return [Placement(ground, ~self.sky)]
        flow = motion.flow(self._grid)
        rows, columns = np.floor(cells_reached(flow - ground) / CELL).astype(int) + 1
        open_sky = np.pad(self.sky, 1)  # There is none outside the frame.
        is_open = open_sky[rows.clip(0, len(rows) + 1), columns.clip(0, rows.shape[1] + 1)]
        is_open = self.sky & least_nearby(is_open)
        own, other = self._reference.details[0], frame.details[0]
        is_blank = self._at_full_size(blank_cells(own, _TRACE) & blank_cells(other, _TRACE))
        # The horizon goes with the ground, and a star that is right on it is the reference's alone.
        other = warp(Samples(other), flow_at_level(ground, frame.first, grid_of(own.shape)))[0]
        is_steady = self._at_full_size(
            blank_cells(own - other[: len(own), : own.shape[1]], _CHANGE)
        )
        is_ground = ~self.sky & (is_steady | least_nearby(least_nearby(least_nearby(~self.sky))))
        return [
            Placement(ground, is_ground | (~is_open & is_blank), is_recognised=True),
            Placement(flow, is_open, is_sky=True, is_recognised=True),
        ]

    def placements(self, other: Frame) -> list[Placement]:
        """The ways to lay another frame on the reference; none if it does not fit."""
        motion = self._motions.get(other)
        if motion and self.sky is not None and not self.has_ground:
            return [Placement(motion.flow(self._grid), is_sky=True, is_recognised=True)]
        frame = self._overviews[other]()
        if self.has_ground:
            return self._of_a_landscape(frame, motion)
        flow = self._aligner.flow(frame)
        if motion:  # Where both agree, texture has the parallax too.
            flow = flow if self._agrees(flow, motion) else motion.flow(self._grid)
            return [Placement(flow, is_recognised=True)]
        if self._stars.is_calm and self._stars.are_missing(self._reference, frame, flow):
            return []
        return [Placement(flow, is_sky=self.sky is not None)]
