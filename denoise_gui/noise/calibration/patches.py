"""Finding flat patches, and measuring each one's noise."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.planes import Doubles, Tile
from denoise_gui.noise.calibration.frames import Frame

SIZE = 64
CLIPPED, TEXTURED, CONSTANT = "clipped", "textured", "without any noise"

_CELL = 8
# The share of a patch's variance that may lie in structure larger than a cell.
_MOST_STRUCTURE = 0.045
_MOST_CORRELATION = 0.06
_MOST_CANDIDATES = 2500
_BRIGHTNESS_STEPS, _PER_STEP, _REFUSALS_SHOWN = 24, 6, 6


@dataclass(frozen=True)
class Shot:
    """A frame, and a second of the same scene if there is one. Their difference is pure noise."""

    frame: Frame
    twin: Frame | None = None

    @property
    def name(self) -> str:
        return self.frame.path.name + (f" − {self.twin.path.name}" if self.twin else "")


@dataclass(frozen=True, eq=False)
class Patch:
    shot: Shot
    top: int
    left: int
    letters: str  # of the colours below; a Bayer patch has two greens
    means: Doubles
    variances: Doubles
    counts: Doubles
    covariance: float  # between different colours, on average
    fault: str  # why it is not used; empty if it is

    @property
    def area(self) -> Tile:
        return Tile(self.top, self.left, self.top + SIZE, self.left + SIZE)


@functools.cache
def _surface_basis(mask: bytes) -> Doubles:
    """Orthonormal columns that span the quadratic surfaces over a colour's sites."""
    y, x = np.array(np.nonzero(np.frombuffer(mask, bool).reshape(SIZE, SIZE))) / SIZE - 0.5
    return np.linalg.qr(np.array([x**0, x, y, x * x, x * y, y * y]).T)[0]


def cut(frame: Frame, corners: Any) -> Any:
    counts = np.atleast_3d(frame.recording.counts)
    return np.array([counts[y : y + SIZE, x : x + SIZE] for y, x in corners], np.float32)


def _cell_means(residual: Doubles, mask: Any, side: int) -> tuple[Doubles, Doubles]:
    """The residual's mean in each square cell, and how many sites each cell has."""
    full = np.zeros((len(residual), SIZE, SIZE), np.float32)
    full[:, mask] = residual
    cells = SIZE // side

    def sums(values: Any) -> Any:
        values = values[..., : cells * side, : cells * side]
        return (
            values.reshape(-1, cells, side, cells, side)
            .sum(axis=2)
            .sum(axis=3)
            .reshape(-1, cells**2)
        )

    sites = sums(mask)[0]
    return sums(full) / np.maximum(sites, 1), sites


def measure(shot: Shot, positions: list[tuple[int, int]]) -> list[Patch]:
    """Patches at these (top, left), moved into the frame and onto the mosaic's pattern."""
    recording = shot.frame.recording
    step, room = len(recording.pattern), np.array(recording.counts.shape[:2]) - SIZE
    if not positions or room.min() < 0:
        return []
    corners = np.clip(positions, 0, room) // step * step
    frames = [cut(frame, corners) for frame in (shot.frame, shot.twin) if frame]
    # A few samples at a limit are hot or dead pixels; more, and the noise is cut short.
    limit = min(recording.white, shot.frame.saturation)
    clipped = (
        np.max([((one >= limit) | (one == 0)).mean(axis=(1, 2, 3)) for one in frames], 0) > 0.01
    )
    signal = np.mean(frames, axis=0)
    noise = (frames[0] - frames[1]) / np.sqrt(2) if shot.twin else frames[0]
    indices = np.tile(recording.pattern, (SIZE, SIZE))[:SIZE, :SIZE]
    colours = sorted(set(recording.plane_colours))
    columns, structure, neighbours = [], [], []
    for colour in colours:
        channel, mask = (colour, indices == 0) if noise.shape[3] == 3 else (0, indices == colour)
        black, basis = recording.black[colour], _surface_basis(mask.tobytes())
        values = noise[..., channel][:, mask] / np.float64(recording.white - black)
        residual = values - values @ basis @ basis.T
        bar = 6 * 1.2533 * np.abs(residual).mean(axis=1, keepdims=True)  # 6σ: a hot pixel
        residual[np.abs(residual) > bar] = 0
        variance = (residual**2).sum(axis=1) / (len(basis) - basis.shape[1])
        mean = (signal[..., channel][:, mask].mean(axis=1, dtype=float) - black) / (
            recording.white - black
        )
        columns.append((mean, variance, np.full(len(mean), len(basis))))
        coarse, sites = _cell_means(residual, mask, _CELL)
        between = (coarse**2 @ sites) / (len(sites) - basis.shape[1])
        structure.append((between / np.maximum(variance, 1e-30) - 1) / sites.mean())
        neighbours.append(_cell_means(residual, mask, 3 if step == 6 else step)[0])
    means, variances, counts = np.transpose(columns, (1, 2, 0))
    products = [(a * b).mean(axis=1) for i, a in enumerate(neighbours) for b in neighbours[:i]]
    covariance = np.mean(products, axis=0) if products else np.zeros(len(means))
    textured = np.mean(structure, axis=0) > _MOST_STRUCTURE
    if step > 1:  # A sensor's colours have independent noise; what they share is fine detail.
        textured |= covariance > _MOST_CORRELATION * variances.mean(axis=1)
    faults = np.select(
        [clipped, variances.min(axis=1) < 1e-16, textured], [CLIPPED, CONSTANT, TEXTURED], ""
    )
    letters = "".join(recording.colours[colour] for colour in colours)
    return [
        Patch(
            shot,
            int(y),
            int(x),
            letters,
            means[i],
            variances[i],
            counts[i],
            covariance[i],
            str(faults[i]),
        )
        for i, (y, x) in enumerate(corners)
    ]


def _spread(patches: list[Patch], most: int) -> list[Patch]:
    picks = np.unique(np.linspace(0, len(patches) - 1, min(most, len(patches))).astype(int))
    return [patches[index] for index in picks]


def find(shot: Shot) -> list[Patch]:
    """Flat patches from all brightnesses, and a few refused ones to show why."""
    recording = shot.frame.recording
    (height, width), period = recording.counts.shape[:2], len(recording.pattern)
    step = max(SIZE, int(np.sqrt(height * width / _MOST_CANDIDATES)))
    step += -step % period
    grid = [
        (y, x) for y in range(0, height - SIZE + 1, step) for x in range(0, width - SIZE + 1, step)
    ]
    found = [
        patch for at in range(0, len(grid), 250) for patch in measure(shot, grid[at : at + 250])
    ]
    # Picked by position alone: preferring the quietest would bias the variance.
    steps: dict[int, list[Patch]] = {}
    for patch in found:
        if not patch.fault:
            steps.setdefault(
                int(np.sqrt(max(0, patch.means.max())) * _BRIGHTNESS_STEPS * 2), []
            ).append(patch)
    each = max(_PER_STEP, 24 // max(1, len(steps)))
    chosen = [patch for members in steps.values() for patch in _spread(members, each)]
    for fault in (CLIPPED, TEXTURED, CONSTANT):
        chosen += _spread([patch for patch in found if patch.fault == fault], _REFUSALS_SHOWN)
    return chosen
