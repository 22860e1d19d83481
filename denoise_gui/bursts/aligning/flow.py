"""Where each part of the reference lies in another frame.

After Lucas and Kanade, from coarse to fine: first one motion for the whole frame, and then what
parallax adds to it, wherever that stands out from the noise. Each level counts by its
precision, so that a few faint stars are aligned by the levels that can see them.

A *motion* is eight numbers for the whole frame: a shift down and right, a 2 × 2 matrix less the
identity, and two tilts. Its unit of length is half the frame's longer side.
"""

import math
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.lanes import load, pointer, splat, total
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Booleans, Doubles, Floats, Reals
from denoise_gui._base.raster import Samples
from denoise_gui.bursts.aligning.overview import Overview, correlation
from denoise_gui.transforms.warping import BLOCK, centres, grid_of, warp

_TURNS = 0, 3, -3, 6, -6  # degrees, the likeliest first
_BETTER_TURN = 1.1  # A less likely turn must correlate this many times better.
_STEPS, _FINEST_STEPS = 6, 3  # the most refinements of the motion, at a level and at the finest
_SETTLED = 0.01  # pixels of a level: a smaller step ends the refining
_LOCAL_LEVELS = 4  # Parallax is followed at so many of the finest levels.
_SETTLING_LEVELS, _MOST_SETTLING = 2, 3  # A tripod is followed at so many levels, and pixels.
_POOL = np.array([1, 3, 4, 3, 1]) / 12  # the weights of the blocks that share in a local step
_DAMPING = 0.03  # of a block's squared gradients: it steadies a local step along an edge
_MOST_LOCAL_STEP = 1.5  # pixels of a level
# Parallax fades in once the error without it is this many times that with it, and at this rate.
_LEAST_BENEFIT, _BENEFIT_RATE = 1.02, 20
# A local move must save more than 4 times this of a pixel's squared error. Noise seldom does.
_SIGNIFICANT = 1.2
_MOST_CELLS = 6000  # More blocks than this are pooled before a motion is fitted to them.
# An overview's noise: its squared gradient over a squared difference, and the pixels that share it.
_NOISE_SLOPES, _CORRELATED = np.float32(0.45), 6
_CALM_QUANTILE = 0.4  # Blocks up to this quantile are taken to hold only noise.
_SMALL_MOVE = 0.1  # pixels squared: the misalignment that may explain a block's difference
_OUTLIER = 3  # A block that differs by so many times what is allowed has its weight halved.
_NOISE_CUT = 0.9  # taken off twice the real share of a block's gradients, to give its weight
# Floors on the share of detail that two frames have in common: for the precision, and for the step.
_LEAST_SHARED, _LEAST_SHARED_FOR_STEP = 0.003, 0.7
# Each row takes one kind of movement out of a motion: turn, zoom, two stretches and two tilts.
_KINDS = np.zeros((6, 8))
_KINDS[:4, 2:6] = np.array([[0, 1, -1, 0], [1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0]]) / 2
_KINDS[4:, 6:] = np.eye(2)
_USUAL = np.array([0.05, 0.02, 0.01, 0.01, 0.01, 0.01])  # the size that each kind usually has
_SHIFT_PRECISION = 1e-3  # before any evidence: a shift may be of any size
# Distortion, zoom and turn, each with the χ² below which it is put down to chance.
_BY_CHANCE = (_KINDS[2:], 36), (_KINDS[1:2], 16), (_KINDS[:1], 9)


@kernel
def _sums(padded: Any, moved: Any, out: Any) -> None:
    """Fill `out` (8, rows, columns) with each block's sums of yy, yx, xx, yd, xd, dd, cr and cd.

    These are products of the reference r, its gradients y and x, its curvature c, and its
    difference d from the frame. `moved` is the warped frame, (1, 8 * rows, 8 * columns), and
    `padded` is the reference as one plane, a pixel larger on every side.
    """
    reference, frame = pointer(padded), pointer(moved)
    stride, width = padded.shape[1], moved.shape[2]
    half = splat(0.5)
    for i in range(out.shape[1]):
        for j in range(out.shape[2]):
            yy = yx = xx = yd = xd = dd = cr = cd = splat(0.0)
            for row in range(8 * i, 8 * i + 8):
                at = (row + 1) * stride + 8 * j + 1
                above, below = load(reference, at - stride), load(reference, at + stride)
                left, r, right = (
                    load(reference, at - 1),
                    load(reference, at),
                    load(reference, at + 1),
                )
                y, x = (below - above) * half, (right - left) * half
                c = splat(4.0) * r - (above + below + left + right)
                d = r - load(frame, row * width + 8 * j)
                yy, yx, xx = yy + y * y, yx + y * x, xx + x * x
                yd, xd, dd = yd + y * d, xd + x * d, dd + d * d
                cr, cd = cr + c * r, cd + c * d
            sums = yy, yx, xx, yd, xd, dd, cr, cd
            for index in range(8):
                out[index, i, j] = total(sums[index])


def _pooled(planes: Reals) -> Floats:
    """Sums by block (sums, rows, columns), each averaged with its neighbours'."""
    return correlate(np.pad(planes, [(0, 0), (2, 2), (2, 2)], "edge").astype("f4"), _POOL, _POOL)


def _doubled(flow: Reals, shape: tuple[int, ...]) -> Floats:
    """The same flow for a picture twice the size, which has `shape` (rows, columns) of blocks."""
    twice = np.pad(2 * flow, [(0, 0), (1, 2), (1, 2)], "edge").repeat(2, 1).repeat(2, 2)
    tent = np.array([1, 2, 1]) / 4
    return correlate(twice.astype("f4"), tent, tent)[:, 1 : shape[0] + 1, 1 : shape[1] + 1]


def _simplest(motion: Doubles, covariance: Doubles) -> Doubles:
    """The motion without its distortion, zoom and turn, unless they stand out from chance.

    `covariance` (8, 8) is that of the motion's errors.
    """
    for kinds, chance in _BY_CHANCE:
        amounts = kinds @ motion
        precision = np.linalg.pinv(kinds @ covariance @ kinds.T)
        if amounts @ precision @ amounts < chance:
            gain = covariance @ kinds.T @ precision
            motion = motion - gain @ amounts
            covariance = covariance - gain @ kinds @ covariance
    return motion


class _Level:
    """The reference's detail at one scale, `scale` times smaller than its full `size`.

    The methods take a frame's `detail` (height, width) at the same scale, and flows in this level's
    pixels. `grid` is the (rows, columns) of blocks, and `unit` a motion's unit in pixels.
    """

    def __init__(self, detail: Floats, scale: int, size: tuple[int, ...]) -> None:
        self.grid = grid_of(detail.shape)
        self.size, self._scale = detail.shape, scale
        self.unit = max(size) / 2 / scale
        self._padded = np.pad(
            detail, [(1, 1 + -side % BLOCK) for side in detail.shape], "symmetric"
        )
        self._places = centres(*self.grid)
        self._middle = np.array(size)[:, None, None] / 2 / scale

    def _basis(self, places: Reals) -> Doubles:
        """How many pixels each number of a motion moves places (2, ...), as (2, 8, ...).

        The tilts are right to first order.
        """
        y, x = (places - self._middle) / self.unit
        ones, zeros = np.ones_like(y), np.zeros_like(y)
        return self.unit * np.array(
            [
                [ones, zeros, y, x, zeros, zeros, y * y, y * x],
                [zeros, ones, zeros, zeros, y, x, y * x, x * x],
            ]
        )

    def flow(self, motion: Doubles) -> Doubles:
        """The flow that a motion of the whole frame gives at this level."""
        y, x = (self._places - self._middle) / self.unit
        tilt = motion[6] * y + motion[7] * x
        down = motion[0] + (motion[2] + tilt) * y + motion[3] * x
        along = motion[1] + motion[4] * y + (motion[5] + tilt) * x
        return self.unit * np.array([down, along])

    def inside(self, flow: Reals) -> Booleans:
        """For each block, whether the flow keeps all of it within the frame."""
        reached, limits = self._places + flow, np.array(self.size)[:, None, None]
        return ((reached >= BLOCK / 2) & (reached <= limits - BLOCK / 2)).all(axis=0)

    def sums(self, detail: Floats, flow: Reals) -> Floats:
        """The eight sums of `_sums`, (8, rows, columns), with the frame warped by the flow."""
        out = np.empty((8, *self.grid), np.float32)
        _sums(self._padded, warp(Samples(detail), flow), out)
        return out

    def evidence(
        self, detail: Floats, motion: Doubles, where: Booleans | None
    ) -> tuple[Doubles, Doubles]:
        """What this level says of the step by which `motion` should change.

        Returns the step's precision (8, 8), and that times the step (8,). Blocks count for little
        if they differ by more than a small move could explain, or if their gradients are only
        noise, as in a faint sky. If `where` marks some blocks of the full size, only those count.
        """
        flow = self.flow(motion)
        sums = self.sums(detail, flow)
        slopes, errors = sums[0] + sums[2], sums[5]  # squared gradients, and squared differences
        usual_error = np.float32(np.median(errors) + 1e-20)
        noise = min(_NOISE_SLOPES * usual_error, np.quantile(slopes, _CALM_QUANTILE))
        noise = noise + np.float32(1e-20)
        allowed = usual_error + _SMALL_MOVE * slopes
        excess = errors / (_OUTLIER * allowed)
        weights = self.inside(flow) * usual_error / allowed / (1 + excess**2)
        if where is not None:
            rows, columns = np.ogrid[: self.grid[0], : self.grid[1]]
            step = self._scale
            padded = np.pad(where, (0, 2 * step), "edge")
            weights *= padded[step * rows + step // 2, step * columns + step // 2]
        real_share = (1 - noise / (slopes + np.float32(1e-30))).clip(0)  # of the gradients
        weights *= (2 * real_share - _NOISE_CUT).clip(0, 1) + np.float32(1e-6)

        # The share of the reference's detail that the frame has too.
        all_detail = float(np.sum(sums[6] * weights))
        differing = float(np.sum(sums[7] * weights))
        shared = min(max(1 - differing / (all_detail + 1e-30), _LEAST_SHARED), 1)

        # From here on the sums are (yy, yx, xx) for the response, again for the scatter, yd and xd.
        spread = weights * allowed * np.float32(_CORRELATED / BLOCK**2)
        sums = np.concatenate([sums[:3] * real_share, sums[:3] * spread, sums[3:5]]) * weights
        places: Reals = self._places
        step = math.ceil(math.sqrt(sums[0].size / _MOST_CELLS))
        if 1 < step < min(self.grid):
            box = np.ones(step)
            sums = correlate(sums.astype("f4"), box, box, step)
            places = correlate(places.astype("f4"), box / step, box / step, step)
        sums = sums.reshape(8, -1)
        down, along = self._basis(places).reshape(2, 8, -1)

        def normal_matrix(yy: Reals, yx: Reals, xx: Reals) -> Doubles:
            return (down * yy + along * yx) @ down.T + (down * yx + along * xx) @ along.T

        response = normal_matrix(*sums[:3])
        scatter = normal_matrix(*sums[3:6])
        gain = response @ np.linalg.pinv(scatter, 1e-7, hermitian=True)
        gain *= shared**2
        pull = gain @ (down @ sums[6] + along @ sums[7]) / max(shared, _LEAST_SHARED_FOR_STEP)
        return gain @ response, pull

    def local_step(self, detail: Floats, flow: Reals) -> Doubles:
        """What to add to the flow so that each block fits better; 0 where noise explains it."""
        sums = self.sums(detail, flow)[:6] * self.inside(flow)
        yy, yx, xx, yd, xd, _ = _pooled(sums).astype(float)
        damping = _DAMPING * (yy + xx) + 1e-20
        yy, xx = yy + damping, xx + damping
        step = np.array([xx * yd - yx * xd, yy * xd - yx * yd]) / (yy * xx - yx * yx)
        error_saved = step[0] * yd + step[1] * xd
        noise = np.quantile(sums[5], _CALM_QUANTILE) / BLOCK**2
        trust = (1 - _SIGNIFICANT * 4 * noise / (error_saved + 1e-30)).clip(0, 1)
        return step.clip(-_MOST_LOCAL_STEP, _MOST_LOCAL_STEP) * trust


def _refined(
    levels: list[tuple[_Level, Floats]], motion: Doubles, where: Booleans | None = None
) -> Doubles:
    """A first motion, refined from coarse to fine.

    `levels` pairs each of the reference's, the finest first, with the frame's detail at its scale.
    """
    known = np.diag([_SHIFT_PRECISION, _SHIFT_PRECISION, 0, 0, 0, 0, 0, 0])  # a precision
    known = known + _KINDS.T @ (_KINDS / _USUAL[:, None] ** 2)
    for level, detail in reversed(levels):
        is_finest = level is levels[0][0]
        so_far = motion
        for _ in range(_FINEST_STEPS if is_finest else _STEPS):
            precision, pull = level.evidence(detail, motion, where)
            step = np.linalg.solve(known + precision, pull + known @ (so_far - motion))
            motion = motion + step
            if np.abs(step).max() * level.unit < _SETTLED:
                break
        # A coarser level may be sure and yet wrong, as beside something that moved.
        known = known + precision / (1 if is_finest else 2)
    return _simplest(motion, np.linalg.inv(known))


def _parallax(levels: list[tuple[_Level, Floats]], motion: Doubles) -> Reals:
    """The flow to add to that of the whole frame's motion, at the finest of `levels`.

    They pair each of the reference's, the finest first, with the frame's detail at its scale.
    """
    local: Reals | None = None
    for level, detail in reversed(levels):
        whole = level.flow(motion)
        local = np.zeros_like(whole) if local is None else _doubled(local, level.grid)
        for _ in range(2):
            local = local + level.local_step(detail, whole + local)
        if local.any():  # What moved at a coarser scale must not drag its surroundings along.
            error_with = _pooled(level.sums(detail, whole + local)[5:6])[0]
            error_without = _pooled(level.sums(detail, whole)[5:6])[0]
            benefit = error_without / (error_with + 1e-30)
            local *= ((benefit - _LEAST_BENEFIT) * _BENEFIT_RATE).clip(0, 1)
    assert local is not None
    return local


class Aligner:
    """Finds the flow from a reference, whose full `size` is (height, width), to other frames."""

    def __init__(self, reference: Overview, size: tuple[int, ...]) -> None:
        self._coarsest, self._first, self._size = reference.details[-1], reference.first, size
        self._levels = [
            _Level(detail, 2**index, size)
            for index, detail in enumerate(reference.details, reference.first)
        ]
        self._grid = grid_of(size)

    def _start(self, detail: Floats) -> Doubles:
        """A first motion: the turn and shift at which a frame's coarsest detail correlates best."""
        level, best_likeness, start = self._levels[-1], -1.0, np.zeros(8)
        for turn in np.radians(_TURNS):
            cos, sin = math.cos(turn), math.sin(turn)
            motion = np.array([0, 0, cos - 1, sin, -sin, cos - 1, 0, 0])
            turned = warp(Samples(detail), level.flow(motion))[0, : len(detail), : detail.shape[1]]
            likeness, shift = correlation(self._coarsest, turned)
            if likeness > _BETTER_TURN * best_likeness:
                motion[:2] = np.array([[cos, sin], [-sin, cos]]) @ shift / level.unit
                best_likeness, start = likeness, motion
        return start

    def _at_full_size(self, flow: Reals) -> Reals:
        return _doubled(flow, self._grid) if self._first else flow

    def flow(self, frame: Overview) -> Reals:
        """The flow from the reference to a frame, in pixels of the full size."""
        levels = list(zip(self._levels, frame.details, strict=True))
        motion = _refined(levels, self._start(frame.details[-1]))
        parallax = _parallax(levels[:_LOCAL_LEVELS], motion)
        return self._at_full_size(self._levels[0].flow(motion) + parallax)

    def rigid_flow(self, frame: Overview) -> Reals:
        """The same without parallax: the motion of the whole frame alone."""
        levels = list(zip(self._levels, frame.details, strict=True))
        motion = _refined(levels, self._start(frame.details[-1]))
        return self._at_full_size(self._levels[0].flow(motion))

    def settled_flow(self, frame: Overview, where: Booleans) -> Reals:
        """The flow of the little that a tripod has moved, judged by the blocks `where` it shows."""
        levels = list(zip(self._levels, frame.details, strict=True))[:_SETTLING_LEVELS]
        flow = self._levels[0].flow(_refined(levels, np.zeros(8), where))
        return self._at_full_size(flow if np.abs(flow).max() < _MOST_SETTLING else 0 * flow)
