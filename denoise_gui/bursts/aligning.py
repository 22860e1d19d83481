"""Where each part of the reference lies in another frame.

After Lucas and Kanade, from coarse to fine: first one motion for the whole frame, and then what
parallax adds to it, wherever that stands out from the noise. Each level's word counts by its
precision, so that a few faint stars are aligned by the levels that can see them.
"""

import math
from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.lanes import load, pointer, splat, total
from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats
from denoise_gui._base.raster import Samples
from denoise_gui.bursts.overview import Overview, correlation
from denoise_gui.bursts.warping import BLOCK, centres, warp

_TURNS = 0, 3, -3, 6, -6  # degrees, the likeliest first
_STEPS, _FINEST_STEPS, _SETTLED = 6, 3, 0.01
_LOCAL_LEVELS, _POOL = 4, np.array([1, 3, 4, 3, 1]) / 12
# Of the gain in squared error that a local move brings, over that of a pixel. Noise seldom does.
_SIGNIFICANT = 1.2
_MOST_CELLS = 6000
# An overview's noise: its squared gradient over a squared difference, and the pixels that share it.
_NOISE_SLOPES, _CORRELATED = np.float32(0.45), 6
# Of a motion's eight numbers: turn, zoom, two stretches and two tilts; and their usual size.
_KINDS = np.zeros((6, 8))
_KINDS[:4, 2:6] = np.array([[0, 1, -1, 0], [1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0]]) / 2
_KINDS[4:, 6:] = np.eye(2)
_USUAL = np.array([0.05, 0.02, 0.01, 0.01, 0.01, 0.01])


@kernel
def _sums(padded: Any, moved: Any, out: Any) -> None:
    """For each block: yy, yx, xx, yd, xd, dd, cr and cd.

    Of the reference r, its gradients y and x, its curvature c, and the difference d.
    """
    own, other, stride, width = pointer(padded), pointer(moved), padded.shape[1], moved.shape[2]
    half = splat(0.5)
    for i in range(out.shape[1]):
        for j in range(out.shape[2]):
            yy = yx = xx = yd = xd = dd = cr = cd = splat(0.0)
            for row in range(8 * i, 8 * i + 8):
                at = (row + 1) * stride + 8 * j + 1
                above, below = load(own, at - stride), load(own, at + stride)
                left, r, right = load(own, at - 1), load(own, at), load(own, at + 1)
                y, x = (below - above) * half, (right - left) * half
                c = splat(4.0) * r - (above + below + left + right)
                d = r - load(other, row * width + 8 * j)
                yy, yx, xx = yy + y * y, yx + y * x, xx + x * x
                yd, xd, dd = yd + y * d, xd + x * d, dd + d * d
                cr, cd = cr + c * r, cd + c * d
            sums = yy, yx, xx, yd, xd, dd, cr, cd
            for index in range(8):
                out[index, i, j] = total(sums[index])


def _pooled(planes: Any) -> Any:
    return correlate(np.pad(planes, [(0, 0), (2, 2), (2, 2)], "edge").astype("f4"), _POOL, _POOL)


def _doubled(flow: Any, shape: tuple[int, ...]) -> Any:
    """For a picture twice the size."""
    twice = np.pad(2 * flow, [(0, 0), (1, 2), (1, 2)], "edge").repeat(2, 1).repeat(2, 2)
    tent = np.array([1, 2, 1]) / 4
    return correlate(twice.astype("f4"), tent, tent)[:, 1 : shape[0] + 1, 1 : shape[1] + 1]


def _simplest(motion: Any, covariance: Any) -> Any:
    """Without the distortion, and then the turn and zoom, unless they stand out from chance."""
    for kinds, chance in ((_KINDS[2:], 36), (_KINDS[1:2], 16), (_KINDS[:1], 9)):
        found, gain = kinds @ motion, np.linalg.pinv(kinds @ covariance @ kinds.T)
        if found @ gain @ found < chance:
            gain = covariance @ kinds.T @ gain
            motion, covariance = motion - gain @ found, covariance - gain @ kinds @ covariance
    return motion


class _Level:
    """The reference at one scale. A motion is eight numbers, in units of half the longer side."""

    def __init__(self, detail: Floats, scale: int, size: tuple[int, ...]) -> None:
        self.grid = tuple(-(-side // BLOCK) for side in detail.shape)
        self.size, self.unit = detail.shape, max(size) / 2 / scale
        self._padded = np.pad(
            detail, [(1, 1 + -side % BLOCK) for side in detail.shape], "symmetric"
        )
        self._places = centres(*self.grid)
        self._middle = np.array(size)[:, None, None] / 2 / scale

    def _basis(self, places: Any) -> Any:
        """How each number moves a place: shift, turn, stretch, shear, and to first order tilt."""
        y, x = (places - self._middle) / self.unit
        one, zero = np.ones_like(y), np.zeros_like(y)
        return self.unit * np.array(
            [
                [one, zero, y, x, zero, zero, y * y, y * x],
                [zero, one, zero, zero, y, x, y * x, x * x],
            ]
        )

    def flow(self, motion: Any) -> Any:
        y, x = (self._places - self._middle) / self.unit
        tilt = motion[6] * y + motion[7] * x
        down = motion[0] + (motion[2] + tilt) * y + motion[3] * x
        return self.unit * np.array([down, motion[1] + motion[4] * y + (motion[5] + tilt) * x])

    def inside(self, flow: Any) -> Any:
        reached, limits = self._places + flow, np.array(self.size)[:, None, None]
        return ((reached >= BLOCK / 2) & (reached <= limits - BLOCK / 2)).all(axis=0)

    def sums(self, detail: Floats, flow: Any) -> Any:
        out = np.empty((8, *self.grid), np.float32)
        _sums(self._padded, warp(Samples(detail), flow), out)
        return out

    def evidence(self, detail: Floats, motion: Any) -> tuple[Any, Any]:
        """The precision of the step that this level asks for, and the step times it.

        Blocks count for little if they differ by more than a small move could explain, or if
        their gradients are only noise, as in a faint sky.
        """
        sums = self.sums(detail, flow := self.flow(motion))
        slopes, usual = sums[0] + sums[2], np.float32(np.median(sums[5]) + 1e-20)
        noise = min(_NOISE_SLOPES * usual, np.quantile(slopes, 0.4)) + np.float32(1e-20)
        allowed = usual + 0.1 * slopes
        weights = self.inside(flow) * usual / allowed / (1 + (sums[5] / (3 * allowed)) ** 2)
        real = (1 - noise / (slopes + np.float32(1e-30))).clip(0)
        weights *= (2 * real - 0.9).clip(0, 1) + np.float32(1e-6)
        own, differing = (float(np.sum(one * weights)) for one in sums[6:])
        shared = min(max(1 - differing / (own + 1e-30), 0.003), 1)  # of the detail, by both frames
        spread = weights * allowed * np.float32(_CORRELATED / BLOCK**2)
        sums = np.concatenate([sums[:3] * real, sums[:3] * spread, sums[3:5]]) * weights
        places, step = self._places, math.ceil(math.sqrt(sums[0].size / _MOST_CELLS))
        if 1 < step < min(self.grid):
            box = np.ones(step)
            sums = correlate(sums.astype("f4"), box, box, step)
            places = correlate(places.astype("f4"), box / step, box / step, step)
        sums, (down, along) = sums.reshape(8, -1), self._basis(places).reshape(2, 8, -1)
        response, scatter = (
            (down * yy + along * yx) @ down.T + (down * yx + along * xx) @ along.T
            for yy, yx, xx in (sums[:3], sums[3:6])
        )
        gain = response @ np.linalg.pinv(scatter, 1e-7, hermitian=True)
        gain *= shared**2
        return gain @ response, gain @ (down @ sums[6] + along @ sums[7]) / max(shared, 0.7)

    def local_step(self, detail: Floats, flow: Any) -> Any:
        sums = self.sums(detail, flow)[:6] * self.inside(flow)
        yy, yx, xx, yd, xd, _ = _pooled(sums).astype(float)
        damping = 0.03 * (yy + xx) + 1e-20
        yy, xx = yy + damping, xx + damping
        step = np.array([xx * yd - yx * xd, yy * xd - yx * yd]) / (yy * xx - yx * yx)
        gain, noise = step[0] * yd + step[1] * xd, np.quantile(sums[5], 0.4) / BLOCK**2
        return step.clip(-1.5, 1.5) * (1 - _SIGNIFICANT * 4 * noise / (gain + 1e-30)).clip(0, 1)


class Aligner:
    def __init__(self, reference: Overview, size: tuple[int, ...]) -> None:
        self._coarsest, self._first, self._size = reference.details[-1], reference.first, size
        self._levels = [
            _Level(detail, 2**index, size)
            for index, detail in enumerate(reference.details, reference.first)
        ]
        self._grid = tuple(-(-side // BLOCK) for side in size)

    def _start(self, detail: Floats) -> Any:
        level, best, start = self._levels[-1], -1.0, np.zeros(8)
        for turn in np.radians(_TURNS):
            cos, sin = math.cos(turn), math.sin(turn)
            motion = np.array([0, 0, cos - 1, sin, -sin, cos - 1, 0, 0])
            turned = warp(Samples(detail), level.flow(motion))[0, : len(detail), : detail.shape[1]]
            likeness, shift = correlation(self._coarsest, turned)
            if likeness > 1.1 * best:
                motion[:2] = np.array([[cos, sin], [-sin, cos]]) @ shift / level.unit
                best, start = likeness, motion
        return start

    def flow(self, frame: Overview) -> Any:
        """For each block of the reference, at the full size."""
        pairs, motion = (
            list(zip(self._levels, frame.details, strict=True)),
            self._start(frame.details[-1]),
        )
        known = np.diag([1e-3, 1e-3, 0, 0, 0, 0, 0, 0]) + _KINDS.T @ (_KINDS / _USUAL[:, None] ** 2)
        for level, detail in reversed(pairs):
            so_far = motion
            for _ in range(_FINEST_STEPS if level is self._levels[0] else _STEPS):
                precision, pull = level.evidence(detail, motion)
                step = np.linalg.solve(known + precision, pull + known @ (so_far - motion))
                motion = motion + step
                if np.abs(step).max() * level.unit < _SETTLED:
                    break
            # A coarser level may be sure and yet wrong, as beside something that moved.
            known = known + precision / (1 if level is self._levels[0] else 2)
        motion = _simplest(motion, np.linalg.inv(known))
        local = None
        for level, detail in reversed(pairs[:_LOCAL_LEVELS]):
            whole = level.flow(motion)
            local = np.zeros_like(whole) if local is None else _doubled(local, level.grid)
            for _ in range(2):
                local = local + level.local_step(detail, whole + local)
            if local.any():  # What moved at a coarser scale must not drag its surroundings along.
                with_it, without = (
                    _pooled(level.sums(detail, one)[5:6])[0] for one in (whole + local, whole)
                )
                local *= ((without / (with_it + 1e-30) - 1.02) * 20).clip(0, 1)
        assert local is not None
        flow = self._levels[0].flow(motion) + local
        return _doubled(flow, self._grid) if self._first else flow
