"""What a pane of the comparison holds, and which methods are worth comparing."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from denoise_gui._base.planes import Tile
from denoise_gui.noise.model import NoiseModel
from denoise_gui.photo.model import Photo
from denoise_gui.settings.chosen import Settings


@dataclass(frozen=True, eq=False)
class OthersResult:
    """Another program's result: its file's `name`, the area that it `covered`, and a `remark`.

    The last says what was done to lay it on the photo.
    """

    name: str
    covered: Tile
    remark: str


Pane = Settings | OthersResult | Literal["original", "reference"]
FEWEST, MOST = 2, 6  # panes in a comparison
_BLOTCHY = 0.2  # Colour noise that is more correlated than this is taken for a camera's blotches.


def title_of(pane: Pane, photo: Photo) -> str:
    """The caption of a pane: its settings in words, a file's name, "Original" or "Reference"."""
    if isinstance(pane, OthersResult):
        return pane.name
    return pane.described(photo) if isinstance(pane, Settings) else pane.capitalize()


def shared_area(area: Tile, covered: Iterable[Tile]) -> Tile | None:
    """The part of an area that all of these others cover; None if there is none."""
    shared: Tile | None = area
    for other in covered:
        shared = shared and shared.intersection(other)
    return shared


def suited_to(noise: NoiseModel) -> list[Settings]:
    """Default settings for `auto`, and for the best four other methods for this kind of noise."""
    if noise.impulses.dense:
        names = "auto", "robust-bilateral", "self-cross-bilateral", "gwm", "median"
    elif len(noise.variance) > 1 and max(noise.correlation) > _BLOTCHY:
        names = "auto", "bm3d", "bls-gsm", "directional-wavelet", "epsilon"
    else:
        names = "auto", "bm3d", "bls-gsm", "directional-wavelet", "bilateral"
    return [Settings(name) for name in names]
