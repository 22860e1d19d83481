"""How the camera straightened its picture and lifted its corners, so that ours can match."""

from dataclasses import dataclass

import numpy as np

from denoise_gui._base.planes import Array, Doubles, Reals, Tile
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
_CROPPING_ROUNDS = 8  # of the search for the largest scale that leaves no edge empty


@dataclass(frozen=True, eq=False)
class Geometry:
    """The camera's corrections of distortion and vignetting. The default leaves a picture alone."""

    straightening: Optics = Optics()
    shading: Gains | None = None  # one plane, for the straightened picture
    stops: float = 0  # by which that lifts the corners


def _moves(fitted: Distortion, frame: Tile, y: Array, x: Array) -> Doubles:
    """Return how many pixels down and along each node's source lies: (2, NODES, NODES).

    `y` and `x` are the place in the preview that each node of the frame is to show.
    """
    nodes = from_the_middle(frame, *np.meshgrid(*nodes_of(frame), indexing="ij"))
    return (fitted.sources(y, x) - nodes) * np.hypot(frame.height, frame.width) / 2


def _proportions(area: Tile) -> Doubles:
    """Return an area's height and width over its diagonal: the place of its far corner."""
    return np.array([area.height, area.width]) / np.hypot(area.height, area.width)


def _places_in_preview(fitted: Distortion, frame: Tile) -> tuple[Array, Array] | None:
    """Return the place in the preview that each node of our frame is to show.

    It is y and x, each (NODES, NODES), in half diagonals from the preview's middle. Returns None
    if the preview covers too little of the frame.
    """
    y, x = from_the_middle(frame, *np.meshgrid(*nodes_of(frame), indexing="ij"))
    frame_corner = _proportions(frame)
    preview_corner = _proportions(fitted.preview)
    diagonal = fitted.sources(*preview_corner) - fitted.sources(*-preview_corner)
    reach = float(np.hypot(*diagonal)) / 2
    is_same_shape = np.abs(preview_corner / frame_corner - 1).max() < _SAME_SHAPE
    if is_same_shape and _SAME_REACH[0] < reach < _SAME_REACH[1]:
        return y * preview_corner[0] / frame_corner[0], x * preview_corner[1] / frame_corner[1]
    # The camera cropped. We keep as much as leaves no edge empty.
    scale = 1.0
    for _ in range(_CROPPING_ROUNDS):
        farthest = np.abs(fitted.sources(scale * y, scale * x)).max(axis=(1, 2))
        scale /= (farthest / frame_corner).max()
    return (scale * y, scale * x) if scale < _FARTHEST else None


def _unevenness(moves: Array, frame: Tile) -> float:
    """Return the largest move that is left when scaling and shifting have done what they can.

    `moves` is (2, NODES, NODES), in pixels. The result is in half diagonals of the frame.
    """
    y, x = np.meshgrid(*nodes_of(frame), indexing="ij")
    plane = np.column_stack([y.ravel(), x.ravel(), np.ones(y.size)])
    moves = moves.reshape(2, -1).T
    residual = moves - plane @ np.linalg.lstsq(plane, moves)[0]
    return float(np.hypot(*residual.T).max() / (np.hypot(frame.height, frame.width) / 2))


def _straightening(raw: Raw, match: Match | None, frame: Tile) -> Optics:
    """Return the warp that the camera gave its picture, or no steps if it is slight or unknown.

    The preview shows what the camera did. The maker's data stands in where it cannot tell.
    """
    fitted = distortion.fit(raw, match) if match else None
    places = _places_in_preview(fitted, frame) if fitted else None
    doubt = fitted.doubt(*places) if fitted and places else np.inf
    moves: Reals
    if fitted and places and doubt < _MOST_DOUBT:
        moves = _moves(fitted, frame, *places)
        least_bend = max(_LEAST_BEND, _SIGNIFICANT * doubt)
    elif warps := raw.makers_optics.warps:
        moves = warps[0].of_green.at(*nodes_of(frame))
        least_bend = _LEAST_BEND
    else:
        return Optics()
    is_bent = _unevenness(moves, frame) > least_bend
    return Optics((Warp(moves.astype(np.float32), frame),)) if is_bent else Optics()


def geometry_of(raw: Raw, match: Match | None, look: Look) -> Geometry:
    """Work out the camera's geometry from its preview's `match` and the `look` fitted to that."""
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
