"""Finding flat patches, and measuring each one's noise."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from denoise_gui._base.planes import Array, Booleans, Doubles, Floats, Tile
from denoise_gui.noise.calibration.frames import Frame
from denoise_gui.noise.gaussian import SIGMA_PER_MEAN_DEVIATION

SIZE = 64  # a patch's side, in pixels
CLIPPED, TEXTURED, CONSTANT = "clipped", "textured", "without any noise"

_CELL = 8  # pixels a side
# The share of a patch's variance that may lie in structure larger than a cell.
_MOST_STRUCTURE = 0.045
_MOST_CORRELATION = 0.06  # between the colours of a mosaic
_MOST_CLIPPED = 0.01  # the share of a patch's samples that may lie at 0 or at saturation
_HOT = 6  # σ off the patch's surface: such a sample is a hot pixel
_LEAST_VARIANCE = 1e-16  # on the 0..1 scale; a patch with less is constant
_MOST_CANDIDATES = 2500  # about as many places as are tried in one shot
_BATCH = 250  # patches that are measured at a time
_BRIGHTNESS_STEPS = 48  # from black to white, even in the root of the light
# Patches kept for each step of brightness; more, if a shot's few steps would not give _PER_SHOT.
_PER_STEP, _PER_SHOT = 6, 24
_REFUSALS_SHOWN = 6  # for each kind of fault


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
    """A square of SIZE pixels in a shot, and its noise. Each array has a value for each colour."""

    shot: Shot
    top: int
    left: int
    letters: str  # of the colours below; a Bayer patch has two greens
    means: Doubles  # in linear light, from 0 at black to 1 at white
    variances: Doubles  # on the same scale
    counts: Doubles  # how many samples were measured
    covariance: float  # between different colours, on average
    fault: str  # why it is not used; empty if it is

    @property
    def area(self) -> Tile:
        return Tile(self.top, self.left, self.top + SIZE, self.left + SIZE)


@functools.cache
def _surface_basis(mask: bytes) -> Doubles:
    """Orthonormal columns (sites, 6) that span the quadratic surfaces over a colour's sites.

    `mask` is the bytes of a (SIZE, SIZE) boolean array, since the cache cannot hash an array.
    """
    y, x = np.array(np.nonzero(np.frombuffer(mask, bool).reshape(SIZE, SIZE))) / SIZE - 0.5
    return np.linalg.qr(np.array([x**0, x, y, x * x, x * y, y * y]).T)[0]


def cut(frame: Frame, corners: Iterable[Sequence[int]]) -> Floats:
    """The raw counts of the patches at these (top, left): (patches, SIZE, SIZE, channels)."""
    counts = np.atleast_3d(frame.recording.counts)
    return np.array([counts[y : y + SIZE, x : x + SIZE] for y, x in corners], np.float32)


def _cell_means(residual: Doubles, mask: Booleans, side: int) -> tuple[Doubles, Doubles]:
    """The residual's mean in square cells (patches, cells), and the sites in each cell (cells,).

    `residual` is (patches, sites), for the sites that `mask` (SIZE, SIZE) marks. A cell is `side`
    pixels wide.
    """
    full = np.zeros((len(residual), SIZE, SIZE), np.float32)
    full[:, mask] = residual
    cells = SIZE // side

    def sums(values: Array) -> Array:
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
    """Measure a shot's patches at these (top, left), moved into the frame and onto its pattern.

    Unusable patches are returned too, each with its `fault`. A frame smaller than a patch has none.
    """
    recording = shot.frame.recording
    period = len(recording.pattern)
    room = np.array(recording.counts.shape[:2]) - SIZE
    if not positions or room.min() < 0:
        return []
    corners = np.clip(positions, 0, room) // period * period
    frames = [cut(frame, corners) for frame in (shot.frame, shot.twin) if frame]
    # A few samples at a limit are hot or dead pixels; more, and the noise is cut short.
    limit = min(recording.white, shot.frame.saturation)
    at_a_limit = [((frame >= limit) | (frame == 0)).mean(axis=(1, 2, 3)) for frame in frames]
    clipped = np.max(at_a_limit, 0) > _MOST_CLIPPED
    signal = np.mean(frames, axis=0)
    noise = (frames[0] - frames[1]) / np.sqrt(2) if shot.twin else frames[0]
    site_colours = np.tile(recording.pattern, (SIZE, SIZE))[:SIZE, :SIZE]
    colours = sorted(set(recording.plane_colours))
    statistics, structure, fine_means = [], [], []
    for colour in colours:
        if noise.shape[3] == 3:  # Every pixel has every colour.
            channel, mask = colour, site_colours == 0
        else:
            channel, mask = 0, site_colours == colour
        black = recording.black[colour]
        basis = _surface_basis(mask.tobytes())
        values = noise[..., channel][:, mask] / np.float64(recording.white - black)
        residual = values - values @ basis @ basis.T
        hot_limit = _HOT * SIGMA_PER_MEAN_DEVIATION * np.abs(residual).mean(axis=1, keepdims=True)
        residual[np.abs(residual) > hot_limit] = 0
        variance = (residual**2).sum(axis=1) / (len(basis) - basis.shape[1])
        mean_count = signal[..., channel][:, mask].mean(axis=1, dtype=float)
        mean = (mean_count - black) / (recording.white - black)
        statistics.append((mean, variance, np.full(len(mean), len(basis))))
        # For noise alone, the variance between cells equals that of the samples.
        coarse, sites = _cell_means(residual, mask, _CELL)
        between_cells = (coarse**2 @ sites) / (len(sites) - basis.shape[1])
        structure.append((between_cells / np.maximum(variance, 1e-30) - 1) / sites.mean())
        # The smallest cell that holds every colour. X-Trans repeats in 6, and has them all in 3.
        smallest_cell = 3 if period == 6 else period
        fine_means.append(_cell_means(residual, mask, smallest_cell)[0])
    means, variances, counts = np.transpose(statistics, (1, 2, 0))
    products = []  # of each pair of colours
    for index, first in enumerate(fine_means):
        products += [(first * second).mean(axis=1) for second in fine_means[:index]]
    covariance = np.mean(products, axis=0) if products else np.zeros(len(means))
    textured = np.mean(structure, axis=0) > _MOST_STRUCTURE
    if period > 1:  # A sensor's colours have independent noise; what they share is fine detail.
        textured |= covariance > _MOST_CORRELATION * variances.mean(axis=1)
    constant = variances.min(axis=1) < _LEAST_VARIANCE
    faults = np.select([clipped, constant, textured], [CLIPPED, CONSTANT, TEXTURED], "")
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


def _spread(patches: list[Patch], limit: int) -> list[Patch]:
    """At most `limit` of the patches, picked at even intervals through the list."""
    picks = np.unique(np.linspace(0, len(patches) - 1, min(limit, len(patches))).astype(int))
    return [patches[index] for index in picks]


def find(shot: Shot) -> list[Patch]:
    """A shot's flat patches from all brightnesses, and a few refused ones to show why."""
    recording = shot.frame.recording
    height, width = recording.counts.shape[:2]
    step = max(SIZE, int(np.sqrt(height * width / _MOST_CANDIDATES)))
    step += -step % len(recording.pattern)
    grid = [
        (y, x) for y in range(0, height - SIZE + 1, step) for x in range(0, width - SIZE + 1, step)
    ]
    candidates = []
    for start in range(0, len(grid), _BATCH):
        candidates += measure(shot, grid[start : start + _BATCH])
    # Picked by position alone: preferring the quietest would bias the variance.
    by_brightness: dict[int, list[Patch]] = {}
    for patch in candidates:
        if not patch.fault:
            brightness = int(np.sqrt(max(0, patch.means.max())) * _BRIGHTNESS_STEPS)
            by_brightness.setdefault(brightness, []).append(patch)
    per_step = max(_PER_STEP, _PER_SHOT // max(1, len(by_brightness)))
    chosen = [patch for members in by_brightness.values() for patch in _spread(members, per_step)]
    for fault in (CLIPPED, TEXTURED, CONSTANT):
        chosen += _spread([patch for patch in candidates if patch.fault == fault], _REFUSALS_SHOWN)
    return chosen
