"""How the camera straightened its picture and lifted its corners, so that ours can match."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.planes import Tile
from denoise_gui.photo.raw.look import distortion
from denoise_gui.photo.raw.look.distortion import Distortion
from denoise_gui.photo.raw.look.matching import Match
from denoise_gui.photo.raw.look.model import Look, lift_at
from denoise_gui.photo.raw.optics import Gains, Optics, Warp, from_the_middle, nodes_of
from denoise_gui.photo.raw.sensor import Raw

# Shares of the way to the corner. A slighter bend is not worth the sharpness that resampling costs.
_LEAST_BEND, _MOST_DOUBT = 0.0025, 0.002
_SIGNIFICANT = 4  # standard errors
_SAME_SHAPE = 0.01  # A preview of the frame's shape, and of about its reach, is the same picture.
_SAME_REACH = 0.8, 1.1
_FARTHEST = 1.35  # how far past the preview's corners its distortion is continued
_LEAST_STOPS = 0.3  # Fine texture, which darkens in a reduced preview, can pass for less.


@dataclass(frozen=True, eq=False)
class Geometry:
    """The default leaves a picture alone."""

    straightening: Optics = Optics()
    shading: Gains | None = None  # one plane, for the straightened picture
    stops: float = 0  # by which that lifts the corners


def _moves(found: Distortion, frame: Tile, y: Any, x: Any) -> Any:
    """For each node of the frame, which shows the preview's place (y, x): the way to its source."""
    nodes = from_the_middle(frame, *np.meshgrid(*nodes_of(frame), indexing="ij"))
    return (found.sources(y, x) - nodes) * np.hypot(frame.height, frame.width) / 2


def _places_in_preview(found: Distortion, frame: Tile) -> tuple[Any, Any] | None:
    """What each node of our frame is to show. None if the preview covers too little of it."""
    y, x = from_the_middle(frame, *np.meshgrid(*nodes_of(frame), indexing="ij"))
    own, shown = (np.array(one[2:]) / np.hypot(*one[2:]) for one in (frame, found.preview))
    reach = float(np.hypot(*found.sources(*shown) - found.sources(*-shown))) / 2
    if np.abs(shown / own - 1).max() < _SAME_SHAPE and _SAME_REACH[0] < reach < _SAME_REACH[1]:
        return y * shown[0] / own[0], x * shown[1] / own[1]
    # The camera cropped. We keep as much as leaves no edge empty.
    scale = 1.0
    for _ in range(8):
        scale /= (np.abs(found.sources(scale * y, scale * x)).max(axis=(1, 2)) / own).max()
    return (scale * y, scale * x) if scale < _FARTHEST else None


def _unevenness(moves: Any, frame: Tile) -> float:
    """The largest move that is left when scaling and shifting have done what they can."""
    y, x = np.meshgrid(*nodes_of(frame), indexing="ij")
    plane = np.column_stack([y.ravel(), x.ravel(), np.ones(y.size)])
    moves = moves.reshape(2, -1).T
    left = moves - plane @ np.linalg.lstsq(plane, moves)[0]
    return float(np.hypot(*left.T).max() / (np.hypot(frame.height, frame.width) / 2))


def _straightening(raw: Raw, match: Match | None, frame: Tile) -> Optics:
    """The preview shows what the camera did. The maker's data stands in where it cannot tell."""
    found = distortion.fit(raw, match) if match else None
    places = _places_in_preview(found, frame) if found else None
    if found and places and (doubt := found.doubt(*places)) < _MOST_DOUBT:
        moves = _moves(found, frame, *places)
        least = max(_LEAST_BEND, _SIGNIFICANT * doubt)
    elif warps := raw.makers_optics.warps:
        moves, least = warps[0].of_green.at(*nodes_of(frame)), _LEAST_BEND
    else:
        return Optics()
    is_bent = _unevenness(moves, frame) > least
    return Optics((Warp(moves.astype(np.float32), frame),)) if is_bent else Optics()


def geometry_of(raw: Raw, match: Match | None, look: Look) -> Geometry:
    frame = Tile(0, 0, *raw.working.counts.shape[:2])
    straightening = _straightening(raw, match, frame)
    sources = np.array(np.meshgrid(*nodes_of(frame), indexing="ij"))
    for warp in straightening.warps:
        sources += warp.values
    gains = lift_at(look.lift, np.hypot(*from_the_middle(frame, *sources)))
    stops = float(np.log2(gains[0, 0] / gains[len(gains) // 2, len(gains) // 2]))
    if stops < _LEAST_STOPS:
        return Geometry(straightening)
    return Geometry(straightening, Gains(gains[None].astype(np.float32), frame), stops)
