"""The trunk of both networks: a U-Net of three levels, with residual blocks at each stage.

Features are shaped (rows, columns, channels). A cell is one place in them: 2×2 pixels at the finest
level, and twice as wide at each further one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from denoise_gui._base.giving_way import give_way
from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.kernels.winograd import ResidualBlock
from denoise_gui._base.planes import Floats
from denoise_gui._base.resources import resource

LOST_BY_BLOCK = 2  # cells of its own level, on every side


class Depths(NamedTuple):
    """The residual blocks at each level, the finest first: on the way down, and back up."""

    down: tuple[int, int, int] = (1, 1, 1)
    up: tuple[int, int] = (1, 1)

    @property
    def cells_lost(self) -> int:
        """The cells of the finest level that the U-Net loses on every side."""
        stages = (*enumerate(self.down), *enumerate(self.up))
        return sum(LOST_BY_BLOCK * blocks * 2**level for level, blocks in stages)


def cut(features: Floats, cells: int) -> Floats:
    """A view of an array shaped (rows, columns, ...) without `cells` on every side."""
    return features[cells : len(features) - cells, cells : features.shape[1] - cells]


def halved(features: Floats) -> Floats:
    """The means of 2×2 cells of an array shaped (rows, columns, ...), whose sides are even."""
    rows = features[::2] + features[1::2]
    return np.multiply(rows[:, ::2] + rows[:, 1::2], 0.25, dtype=np.float32)


class Weights(dict[str, Floats]):
    """A network's weights by their names in PyTorch, read from an .npz file in the resources."""

    def __init__(self, file_name: str) -> None:
        with np.load(resource(file_name)) as stored:
            super().__init__({key: stored[key].astype(np.float32) for key in stored.files})

    def layer(self, name: str, step: int = 1) -> Convolution:
        """The convolution of that name, with its bias if it has one, at a stride of `step`."""
        return Convolution(self[f"{name}.weight"], self.get(f"{name}.bias"), step)


class _Stage:
    """The residual blocks whose weights' names start with `name`, run one after the other."""

    def __init__(self, weights: Weights, name: str) -> None:
        suffixes = "first.weight", "first.bias", "second.weight"
        prefixes = sorted(
            key.removesuffix(suffixes[0])
            for key in weights
            if key.startswith(name) and key.endswith(suffixes[0])
        )
        self._blocks = [
            ResidualBlock(*(weights[prefix + suffix] for suffix in suffixes)) for prefix in prefixes
        ]

    def __call__(self, features: Floats) -> Floats:
        for block in self._blocks:
            give_way()
            features = block(features)
        return features


class UNet:
    """Three encoders and two decoders, joined by skip connections. Nothing is padded."""

    def __init__(self, weights: Weights) -> None:
        def by_row(up: Floats) -> list[Convolution]:
            """Split an upsampling layer into a convolution for even rows and one for odd rows.

            This is a pixel shuffle: each of the two rows gets both of its pixels at once.
            """
            rows = up.reshape(-1, 2, 2, up.shape[1]).transpose(1, 2, 0, 3)
            return [Convolution(row.reshape(-1, up.shape[1], 1, 1)) for row in rows]

        self._encoders = [_Stage(weights, f"encoders.{level}") for level in range(3)]
        self._decoders = [_Stage(weights, f"decoders.{level}") for level in range(2)]
        self._downs = [weights.layer(f"downs.{level}", 2) for level in range(2)]
        self._ups = [by_row(weights[f"ups.{level}.weight"]) for level in range(2)]

    def __call__(self, features: Floats, enter: Callable[[int, Floats], object]) -> Floats:
        """Return the features after the U-Net, less `Depths.cells_lost` on every side.

        `features` is overwritten, and its sides are multiples of 4. `enter(level, features)` adds
        to the features of levels 1 and 2 in place, before their blocks.
        """
        skips = [self._encoders[0](features)]
        for level, down in enumerate(self._downs, 1):
            features = down(skips[-1])
            enter(level, features)
            skips.append(self._encoders[level](features))
        features = skips[-1]
        for level in (1, 0):
            skip = cut(skips[level], len(skips[level]) // 2 - len(features))
            for y, upsample_row in enumerate(self._ups[level]):
                upsample_row(features, skip[y::2].reshape(*features.shape[:2], -1), add=True)
            features = self._decoders[level](skip)
        return features
