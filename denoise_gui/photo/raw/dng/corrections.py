"""A DNG's shading and lens opcodes, as Optics for the upright picture."""

from collections.abc import Iterable, Sequence

import numpy as np

from denoise_gui._base.planes import Array, Doubles, Floats, Integers, Tile
from denoise_gui.photo import turning
from denoise_gui.photo.raw.dng import opcodes
from denoise_gui.photo.raw.dng.opcodes import Opcode
from denoise_gui.photo.raw.optics import NODES, Field, Gains, Optics, Warp
from denoise_gui.photo.raw.sensor import Recording

WARPS = {opcodes.WARP, opcodes.FISHEYE, opcodes.WARP_2}
KNOWN = {*WARPS, opcodes.VIGNETTE, opcodes.GAIN_MAP, opcodes.TRIM}


def _nodes(size: tuple[int, ...]) -> list[Doubles]:
    """Return the rows and the columns of a Field's nodes over an image of this (height, width)."""
    return [np.linspace(0, side - 1, NODES) for side in size[:2]]


def _mapped_gains(maps: Sequence[Opcode], size: tuple[int, ...], by_site: Integers) -> Doubles:
    """Return the product of some gain maps at the nodes: (channels, NODES, NODES).

    `by_site` gives the channel of each (row, column, plane) of a repeat. Greens are averaged.
    """
    gains = np.ones((*by_site.shape, NODES, NODES))
    rows, columns = _nodes(size)
    for opcode in maps:
        sites = opcodes.Sites.of(opcode, size)
        values = opcodes.gain_map(opcode, size)(rows, columns)
        top, left, bottom, right = sites.area
        slack = max(sites.pitch)
        inside = (
            ((rows > top - slack) & (rows < bottom + slack))[:, None]
            & (columns > left - slack)
            & (columns < right + slack)
        )
        for y, x in np.ndindex(by_site.shape[:2]):
            if (y - top) % sites.pitch[0] == (x - left) % sites.pitch[1] == 0:
                for index, plane in enumerate(gains[y, x, sites.planes]):
                    plane *= np.where(inside, values[..., min(index, values.shape[2] - 1)], 1)
    return np.array([gains[by_site == channel].mean(axis=0) for channel in np.unique(by_site)])


def _upright(planes: Iterable[Array], turn: int) -> Floats:
    """Turn each of some planes (NODES, NODES) by the EXIF orientation `turn`."""
    return np.array([turning.turn(plane, turn) for plane in planes], np.float32)


def _upright_warp(moves: Doubles, turn: int, channels: int) -> Floats:
    """Turn moves (planes, [down, along], NODES, NODES) upright, their directions too.

    The result is a Warp's values: (2 × channels, NODES, NODES). Grey takes the middle plane.
    """
    planes = range(channels) if channels > 1 else [len(moves) // 2]
    down, along = moves.take(planes, 0, mode="clip").swapaxes(0, 1)
    if turn >= 5:
        down, along = along, down
    if turn in turning.FLIPS_ROWS:
        down = -down
    if turn in turning.FLIPS_COLUMNS:
        along = -along
    return _upright(np.stack([down, along], 1).reshape(-1, NODES, NODES), turn)


def optics_of(
    sensor_maps: Sequence[Opcode],
    later: Sequence[Opcode],
    stored: Recording,
    turn: int,
    frame: Tile,
) -> Optics:
    """Return the corrections that a file's opcodes ask for, as Optics for the upright picture.

    `sensor_maps` are gain maps for the mosaic, and `later` are opcodes for the demosaiced picture.
    Both speak of `stored`, whose EXIF orientation is `turn`. `frame` is where the stored image
    lies, seen from the upright, cropped picture. Damage raises ValueError, IndexError or
    struct.error.
    """
    size = stored.counts.shape
    channels = 1 if stored.colours == "Y" else 3
    as_planes = np.arange(channels).reshape(1, 1, -1)
    by_site = as_planes if stored.rgb_pattern is None else stored.rgb_pattern[..., None]
    steps: list[Field] = []
    of_sensor = None
    if sensor_maps:
        of_sensor = Gains(_upright(_mapped_gains(sensor_maps, size, by_site), turn), frame)
    y, x = np.meshgrid(*_nodes(size), indexing="ij")
    for index, opcode in enumerate(later):
        # The newer kind of warp may be followed by an older one that stands in for it.
        replaced = (
            index > 0 and later[index - 1].kind == opcodes.WARP_2 and opcode.kind != opcodes.WARP_2
        )
        if opcode.kind in WARPS and not replaced:
            moves = opcodes.displacement(opcode, size, y, x)
            steps.append(Warp(_upright_warp(moves, turn, channels), frame))
        elif opcode.kind == opcodes.VIGNETTE:
            steps.append(Gains(_upright([opcodes.vignette_gain(opcode, size, y, x)], turn), frame))
        elif opcode.kind == opcodes.GAIN_MAP:
            steps.append(Gains(_upright(_mapped_gains([opcode], size, as_planes), turn), frame))
    for step in steps:
        if not np.abs(step.values).max() < max(size):
            raise ValueError("a lens correction is out of all bounds")
    if of_sensor:
        steps.insert(0, of_sensor)
    return Optics(tuple(steps), of_sensor)
