"""Which blocks to make in the background, so that a pan does not wait for them."""

import threading
from typing import NamedTuple

from denoise_gui._base.planes import Tile
from denoise_gui._base.threads import for_each, thread_count
from denoise_gui.editing.layer import BLOCK, Block, Layer
from denoise_gui.editing.work import Report

_BLOCKS_A_THREAD = 4  # in one round. The view may have moved by the next.


class Look(NamedTuple):
    """An area of a layer that was drawn, as for `Layer.compose`."""

    layer: Layer
    area: Tile
    level: int
    monitor: bytes

    def blocks(self, margin: int = 0) -> list[Block]:
        """Those that are drawn, or lie within `margin` pixels of the area."""
        return self.layer.covering(self.area.grown(margin), self.level, self.monitor)


Job = tuple[Layer, Block]


class Outlook:
    """What one frame looked at. One that `is_panning` has no time to remake outdated blocks."""

    def __init__(self, is_panning: bool = False) -> None:
        self.is_panning = is_panning
        self.looks: list[Look] = []

    @property
    def is_behind(self) -> bool:
        """Whether any block in sight is outdated."""
        return any(look.layer.outdated(look.blocks()) for look in self.looks)

    def shows(self, layer: Layer, block: Block) -> bool:
        """Whether a layer's block is in sight."""
        return any(look.layer is layer and block in look.blocks() for look in self.looks)

    def jobs(self) -> list[Job]:
        """The next round of work, the most urgent first; empty when there is no more."""
        wanted: dict[Job, None] = {}
        for needs in (_outdated_in_sight, _about_to_show, self._further_out):
            for look in self.looks:
                wanted |= dict.fromkeys((look.layer, block) for block in needs(look))
        return list(wanted)[: _BLOCKS_A_THREAD * _thread_count()]

    def _further_out(self, look: Look) -> list[Block]:
        """At rest, nobody may ever pan, and so little is taken from the denoiser."""
        return look.layer.lacking(look.blocks(BLOCK)) if self.is_panning else []


def _about_to_show(look: Look) -> list[Block]:
    return look.layer.lacking(look.blocks(BLOCK // 2))


def _outdated_in_sight(look: Look) -> list[Block]:
    return look.layer.outdated(look.blocks())


def _thread_count() -> int:
    """All but one, which is for the window."""
    return max(1, thread_count() - 1)


def work_through(jobs: list[Job], cancel: threading.Event, report: Report) -> None:
    """Do the jobs on a worker thread, and report each layer with what was made for it."""
    levels = {layer: block.level for layer, block in jobs}  # A frame draws a layer at one level.
    makers = {layer: layer.maker(level) for layer, level in levels.items()}
    count = min(len(jobs), _thread_count())

    def work(first: int) -> None:
        for layer, block in jobs[first::count]:
            if not cancel.is_set():
                report((layer, makers[layer](block)))

    for_each(range(count), work, bytes_each=0)
