"""All of a burst's frames, laid on one reference and weighed."""

from collections.abc import Callable, Sequence
from enum import StrEnum

import numpy as np

from denoise_gui._base.planes import Booleans, Floats
from denoise_gui._base.threads import for_each, two_at_a_time
from denoise_gui.bursts.aligning.scene import Placement, Scene
from denoise_gui.bursts.cells import least_nearby
from denoise_gui.bursts.frames import Frame, Source
from denoise_gui.bursts.spool import Spool, Spooled
from denoise_gui.bursts.views import View
from denoise_gui.bursts.weighing import flaws
from denoise_gui.bursts.weighing.comparing import Comparer
from denoise_gui.bursts.weighing.exposure import Exposure
from denoise_gui.bursts.weighing.ripples import Ripples
from denoise_gui.bursts.weighing.voting import FEWEST_VOTERS, Ballot, Vote

_MOST_EXPOSURE = 2.5  # A frame that is so many times brighter or darker is left out.
_NOISE_POWER = 1.5  # A darker frame's variance is taken to grow as its gain to this power.
# The reference is in dispute where less than this share of the frames that cover a cell agree.
_LEAST_SUPPORT = 0.7
_LEAST_WEIGHT = 1e-3  # The reference keeps so much, for where no frame agrees with the rest.
_HORIZON = 2  # cells on each side of the horizon, where nothing is outvoted
_NOT_ALIGNED = "it shows something else, or could not be aligned"


class Moving(StrEnum):
    """What becomes of whatever only the reference shows."""

    AUTO = "auto"  # A subject stays; trails, specks and blotches go.
    KEEP = "keep"
    REMOVE = "remove"


class Weighed:
    """The `views` of a burst, the reference's first, and the `reasons` for leaving frames out.

    `notes` are for the user. `total` is the sum of the views' weights in each cell (rows, columns),
    and `variance_left` the share of the reference's noise variance that their mean has there.
    """

    def __init__(
        self,
        spool: Spool,
        reference: Frame,
        others: Sequence[Frame],
        scene: Scene,
        comparer: Comparer,
        moving: Moving,
        on_frame: Callable[[], None],
    ) -> None:
        self._spool, self._comparer = spool, comparer
        self.sky, self.has_ground = scene.sky, scene.has_ground
        ones = np.ones_like(comparer.variance)
        self.views = [
            View(reference, None, Exposure.unchanged(reference.channels), spool.keep(ones))
        ]
        self.reasons: dict[Source, str] = {}
        self.notes: list[str] = []
        self._ballots: list[Ballot] = []  # for each view but the reference's
        # Of the other frames, how many cover each cell, and how many agree with the reference.
        self._cover, self._support = np.zeros((2, *ones.shape), np.float32)
        self._ripples = Ripples(comparer.variance, comparer.slack)
        for frame, placements in zip(others, two_at_a_time(scene.placements, others), strict=True):
            reasons = [self._add(frame, placement) for placement in placements]
            if all(reasons):
                self.reasons[frame.source] = reasons[0] if reasons else _NOT_ALIGNED
            elif scene.has_ground and (len(reasons) < 2 or any(reasons)):
                part = "ground" if reasons[0] else "sky"
                self.notes.append(
                    f"The {part} of {frame.source.name} does not fit, and is left out."
                )
            on_frame()
        self._finish(moving)
        del self._comparer  # It holds two whole pictures.

    def _add(self, frame: Frame, placement: Placement) -> str:
        """Add a view of a frame, or return why it is left out."""
        comparison = self._comparer.compare(frame, placement)
        gain = float(comparison.exposure.gains.mean())
        if not comparison.is_same_scene:
            return _NOT_ALIGNED
        if not 1 / _MOST_EXPOSURE < gain < _MOST_EXPOSURE:
            return "its exposure differs too much"
        keep, weights = self._spool.keep, comparison.weights
        flow, noisiness = keep(placement.flow.astype(np.float32)), max(1, gain) ** _NOISE_POWER
        self.views.append(View(frame, flow, comparison.exposure, keep(weights), noisiness))
        self._ballots.append(Ballot(keep(comparison.differences), keep(comparison.covered)))
        self._cover += comparison.covered
        self._support += weights
        if not placement.is_sky:  # Stars twinkle, and their mean is what is wanted.
            self._ripples.add(comparison)
        return ""

    def _vote(self, moving: Moving, rippling: Floats) -> tuple[Vote, Booleans] | None:
        """The vote, and the cells that it decides; None if it decides none."""
        from scipy import ndimage

        has_voters = self._cover + 1 >= FEWEST_VOTERS
        disputed = has_voters & (self._support < _LEAST_SUPPORT * self._cover)
        sky = np.zeros_like(disputed) if self.sky is None else self.sky & has_voters
        if moving is Moving.KEEP or not (disputed | sky).any():
            return None
        nearby = ~least_nearby(least_nearby(~disputed))
        comparer = self._comparer
        vote = Vote(self._ballots, comparer.summary, comparer.variance, has_voters & (nearby | sky))
        if moving is Moving.REMOVE or (sky.any() and not self.has_ground):
            decided = nearby | sky
        else:
            are_flaws = flaws.flaws_among(disputed, vote, rippling)
            are_subjects = disputed & ~are_flaws
            decided = (~least_nearby(~are_flaws) | sky) & ~are_subjects
        if self.sky is not None:
            # At the horizon, ground may have been taken for sky, or a star for a speck.
            sky_nearby = ndimage.maximum_filter(self.sky, 2 * _HORIZON + 1)
            ground_nearby = ndimage.maximum_filter(~self.sky, 2 * _HORIZON + 1)
            decided &= ~(sky_nearby & ground_nearby)
        return vote, decided & has_voters

    def _finish(self, moving: Moving) -> None:
        """Give the views their final weights, and sum those up."""
        rippling, share = self._ripples.verdict()
        vote = self._vote(moving, rippling)
        # Where the detail ripples, the others' weights are lowered until they give that share.
        lowering = (share / ((1 - share) * self._support + 1e-6)).clip(0, 1)

        def weigh(index: int) -> None:
            view = self.views[index]
            assert isinstance(view.weights, Spooled)
            weights: Floats = view.weights[:]
            if index and moving is not Moving.REMOVE:
                weights *= lowering
            if vote:
                ballot = self._ballots[index - 1] if index else None
                weights = np.where(vote[1], vote[0].weights(ballot, view.noisiness), weights)
            view.weights.replace(weights / view.noisiness if index else weights.clip(_LEAST_WEIGHT))

        for_each(range(len(self.views)), weigh)
        self.total, squares = np.zeros((2, *self._cover.shape), np.float32)
        for view in self.views:
            weights = view.weights[:]
            self.total += weights
            squares += weights * weights * np.float32(view.noisiness)
        self.variance_left = squares / self.total**2

    def shares(self) -> dict[Source, float]:
        """How much of the result each frame that is used has given, from 0 to 1."""
        shares: dict[Source, float] = {}
        for view in self.views:
            share = float(np.mean(view.weights[::2, ::2] / self.total[::2, ::2]))
            shares[view.frame.source] = shares.get(view.frame.source, 0) + share
        return shares
