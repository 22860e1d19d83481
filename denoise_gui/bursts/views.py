"""A frame as it lies on the reference, with how much it counts in each cell."""

from dataclasses import dataclass

import numpy as np

from denoise_gui._base.planes import Floats, Tile
from denoise_gui.bursts.frames import Frame
from denoise_gui.bursts.spool import Sliced
from denoise_gui.bursts.weighing.exposure import Exposure
from denoise_gui.transforms.warping import Blocks, blocks_of, warp_area


@dataclass(frozen=True, eq=False)
class View:
    """A frame has one view, or one for its ground and one for its sky.

    `flow` is None for the reference itself. `weights` (rows, columns) is 1 in a cell that counts as
    the reference usually does. The frame's noise variance is `noisiness` times the reference's.
    """

    frame: Frame
    flow: Sliced | None
    exposure: Exposure
    weights: Sliced
    noisiness: float = 1

    def blocks(self, area: Tile) -> Blocks:
        """Where the blocks of an area of the reference lie in the frame."""
        if self.flow is None:
            return blocks_of(np.broadcast_to(np.float32(0), (2, *self.weights.shape)), area)
        return blocks_of(self.flow, area)

    def planes(self, area: Tile) -> Floats:
        """An area of whole blocks, (channels, height, width), aligned and evened out."""
        if self.flow is None:
            return self.frame.around(area)
        planes = warp_area(self.frame, self.blocks(area))
        planes *= self.exposure.gains[:, None, None]
        planes += self.exposure.offsets_in(area, 1)
        return planes
