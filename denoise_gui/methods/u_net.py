"""The trunk of both networks: a U-Net of three levels, with residual blocks at each stage.

Features are shaped (rows, columns, channels). A cell is one place in them: 2×2 pixels at the finest
level, and twice as wide at each further one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from denoise_gui._base.kernels.bands import BAND, Bands
from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.kernels.winograd import ResidualBlock, work_space
from denoise_gui._base.planes import Floats
from denoise_gui._base.resources import resource

LOST_BY_BLOCK = 2  # cells of its own level, on every side
BOUND = 16  # that most layers' inputs keep within; see `Convolution`


class Depths(NamedTuple):
    """The residual blocks at each level, the finest first: on the way down, and back up."""

    down: tuple[int, int, int] = (1, 1, 1)
    up: tuple[int, int] = (1, 1)

    @property
    def cells_lost(self) -> int:
        """The cells of the finest level that the U-Net loses on every side."""
        stages = (*enumerate(self.down), *enumerate(self.up))
        return sum(LOST_BY_BLOCK * blocks * 2**level for level, blocks in stages)


class Weights(dict[str, Floats]):
    """A network's weights by their names in PyTorch, read from an .npz file in the resources."""

    def __init__(self, file_name: str) -> None:
        with np.load(resource(file_name)) as stored:
            super().__init__({key: stored[key].astype(np.float32) for key in stored.files})

    def layer(self, name: str, step: int = 1, bound: float = BOUND) -> Convolution:
        """The convolution of that name, with its bias if it has one, at a stride of `step`."""
        return Convolution(self[f"{name}.weight"], self.get(f"{name}.bias"), step, bound)


class _Stage:
    """The residual blocks whose weights' names start with `name`, run one after the other."""

    def __init__(self, weights: Weights, name: str) -> None:
        suffixes = "first.weight", "first.bias", "second.weight"
        prefixes = sorted(
            key.removesuffix(suffixes[0])
            for key in weights
            if key.startswith(name) and key.endswith(suffixes[0])
        )
        self.blocks = [
            ResidualBlock(*(weights[prefix + suffix] for suffix in suffixes)) for prefix in prefixes
        ]

    def __call__(self, features: Bands, work: object) -> Bands:
        for block in self.blocks:
            features = block(features, work)
        return features


class UNet:
    """Three encoders and two decoders, joined by skip connections. Nothing is padded.

    `up_bound` is the usual bound of the features on the way back up, or 0 if their range is wide.
    """

    def __init__(self, weights: Weights, up_bound: float = BOUND) -> None:
        def by_row(up: Floats) -> list[Convolution]:
            """Split an upsampling layer into a convolution for even rows and one for odd rows.

            This is a pixel shuffle: each of the two rows gets both of its pixels at once.
            """
            rows = up.reshape(-1, 2, 2, up.shape[1]).transpose(1, 2, 0, 3)
            return [Convolution(row.reshape(-1, up.shape[1], 1, 1), bound=up_bound) for row in rows]

        self._encoders = [_Stage(weights, f"encoders.{level}") for level in range(3)]
        self._decoders = [_Stage(weights, f"decoders.{level}") for level in range(2)]
        self._downs = [weights.layer(f"downs.{level}", 2) for level in range(2)]
        self._ups = [by_row(weights[f"ups.{level}.weight"]) for level in range(2)]
        self._channels = [len(weights["entry.weight"]), *(down.outputs for down in self._downs)]

    def rows_kept(self, level: int = 0) -> int:
        """How many rows of a level's features are in use at once.

        That is a band, what the layers look ahead, and what rounding to their squares adds.
        """
        return BAND + self._lead(level) + 4

    def _lead(self, level: int) -> int:
        stages = [self._encoders[level], *self._decoders[level : level + 1]]
        own = sum(LOST_BY_BLOCK * len(stage.blocks) + 2 for stage in stages)
        return own + (2 * self._lead(level + 1) if level < len(self._downs) else 0)

    def __call__(
        self, height: int, width: int, enter: Callable[[int, slice, Floats], None]
    ) -> Bands:
        """The features after the U-Net, less `Depths.cells_lost` on every side.

        The finest level has `height` × `width` cells, which are multiples of 4. `enter(level, rows,
        out)` writes what comes into some rows of a level from outside, before its blocks.
        """
        return self._level(0, (height, width), enter, None)

    def _level(
        self, level: int, size: tuple[int, int], enter: Callable[[int, slice, Floats], None],
        finer: Bands | None,
    ) -> Bands:  # fmt: skip
        """A level's features after its own blocks and those of all the coarser ones."""

        def fill(rows: slice, out: Floats) -> None:
            pieces = list(finer.pieces(_doubled(rows))) if finer else []
            enter(level, rows, out)
            for span, piece in pieces:
                self._downs[level - 1](piece, out[_halved_within(span, rows)], add=True)

        work = work_space(self._channels[level])
        entering = Bands.filled((*size, self._channels[level]), self.rows_kept(level), fill)
        encoded = self._encoders[level](entering, work)
        if level == len(self._downs):
            return encoded
        height, width, _ = encoded.shape
        coarser = self._level(level + 1, (height // 2, width // 2), enter, encoded)
        skip = encoded.place.cut(height // 2 - coarser.shape[0])

        def add_coarser(rows: slice) -> None:
            for source_rows, source in coarser.pieces(slice(rows.start // 2, rows.stop // 2)):
                for span, piece in skip.pieces(_doubled(source_rows)):
                    part = source[_halved_within(span, source_rows)]
                    for y, upsample_row in enumerate(self._ups[level]):
                        upsample_row(part, piece[y::2].reshape(*part.shape[:2], -1), add=True)

        return self._decoders[level](Bands(skip, add_coarser, step=2), work)


def _doubled(rows: slice) -> slice:
    """The rows of the finer level that lie under these."""
    return slice(2 * rows.start, 2 * rows.stop)


def _halved_within(finer_rows: slice, rows: slice) -> slice:
    """Those of `rows` that lie over `finer_rows`, counted from the first of `rows`."""
    return slice(finer_rows.start // 2 - rows.start, finer_rows.stop // 2 - rows.start)
