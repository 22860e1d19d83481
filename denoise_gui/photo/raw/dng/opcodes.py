"""A DNG's opcode lists: the steps that a reader must take from stored samples to a picture."""

import struct
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from denoise_gui._base.planes import Array, Doubles, Floats, Tile

WARP, FISHEYE, VIGNETTE, BAD_CONSTANT, BAD_LIST, TRIM = range(1, 7)
TABLE, POLYNOMIAL, GAIN_MAP = range(7, 10)
ROW_OFFSETS, COLUMN_OFFSETS, ROW_GAINS, COLUMN_GAINS, WARP_2 = range(10, 15)
ON_VALUES = set(range(TABLE, COLUMN_GAINS + 1))  # the kinds that change each sample by itself
OPTIONAL = 1  # the flag that lets a reader skip an opcode
_TERMS_OF_A_PLANE = {WARP: 6, FISHEYE: 4, WARP_2: 19}
_HEADER = struct.Struct(">4I")  # kind, version, flags, and the size of the data
_AREA = struct.Struct(">4i4I")  # four edges, first plane, planes, row pitch, column pitch
_MAP_GRID = struct.Struct(">2I4dI")  # rows, columns, two spacings, top, left, planes
_VIGNETTE_TERMS = struct.Struct(">5d")


class Opcode(NamedTuple):
    """One step of an opcode list. `data` holds its parameters, big-endian."""

    kind: int
    data: bytes
    flags: int = OPTIONAL
    version: int = 0x01030000  # of DNG: 1.3


def parse(block: bytes) -> list[Opcode]:
    """Return the opcodes in a list's bytes. Raises ValueError or struct.error if it is damaged."""
    opcodes = []
    end = 4  # of the count, and then of each opcode
    for _ in range(int.from_bytes(block[:4])):
        kind, version, flags, size = _HEADER.unpack_from(block, end)
        start = end + _HEADER.size
        end = start + size
        if end > len(block):
            raise ValueError("an opcode list is cut short")
        opcodes.append(Opcode(kind, block[start:end], flags, version))
    return opcodes


def pack(opcodes: Iterable[Opcode]) -> bytes:
    """Return the bytes of a list of these opcodes, as a DNG's tag holds it."""
    parts = [
        _HEADER.pack(opcode.kind, opcode.version, opcode.flags, len(opcode.data)) + opcode.data
        for opcode in opcodes
    ]
    return len(parts).to_bytes(4) + b"".join(parts)


class Sites(NamedTuple):
    """The samples that an opcode acts on."""

    area: Tile
    planes: slice
    pitch: tuple[int, int]  # from one row to the next, and from one column to the next

    @classmethod
    def of(cls, opcode: Opcode, size: tuple[int, ...]) -> "Sites":
        """Read the sites of an opcode of ON_VALUES, for an image of this (height, width, ...)."""
        *edges, plane, planes, row_pitch, column_pitch = _AREA.unpack_from(opcode.data)
        frame = Tile(0, 0, *size[:2])
        if edges[:2] == edges[2:]:  # An empty area stands for the whole image.
            area = frame
        else:
            area = Tile(*edges).intersection(frame) or Tile(0, 0, 0, 0)
        return cls(area, slice(plane, plane + planes), (max(1, row_pitch), max(1, column_pitch)))

    @property
    def slices(self) -> tuple[slice, slice, slice]:
        """The index of these samples in an array (height, width, planes)."""
        rows = slice(self.area.top, self.area.bottom, self.pitch[0])
        columns = slice(self.area.left, self.area.right, self.pitch[1])
        return rows, columns, self.planes


def gain_map(opcode: Opcode, size: tuple[int, ...]) -> Callable[[Array, Array], Floats]:
    """Return a function that interpolates a GAIN_MAP over an image of this (height, width, ...).

    It takes the image's rows and columns, and gives (rows, columns, the map's own planes).
    Raises ValueError or struct.error if the map is damaged.
    """
    rows, columns, *spacing, top, left, planes = _MAP_GRID.unpack_from(opcode.data, _AREA.size)
    gains = np.frombuffer(opcode.data, ">f4", rows * columns * planes, _AREA.size + _MAP_GRID.size)
    if not (gains.size and np.isfinite(gains).all()):
        raise ValueError("a gain map has no usable values")

    def at(*places: Array) -> Floats:
        result = gains.reshape(rows, columns, planes).astype(np.float32)
        for axis, (place, origin) in enumerate(zip(places, (top, left), strict=True)):
            last = result.shape[axis] - 1
            position = (((place + 0.5) / size[axis] - origin) / (spacing[axis] or 1)).clip(0, last)
            low = position.astype(int)
            high = np.minimum(low + 1, last)
            share = np.float32(position % 1).reshape((-1, 1, 1) if axis == 0 else (-1, 1))
            result = result.take(low, axis) * (1 - share) + result.take(high, axis) * share
        return result

    return at


def apply_to_values(opcode: Opcode, values: Floats, white: float) -> None:
    """Apply an opcode of ON_VALUES in place to `values` (height, width, planes).

    `white` is the top of their range, at which the result is clipped.
    """
    sites = Sites.of(opcode, values.shape)
    view = values[sites.slices]
    count = int.from_bytes(opcode.data[_AREA.size : _AREA.size + 4])

    def numbers(kind: str, count: int) -> Array:
        return np.frombuffer(opcode.data, kind, count, _AREA.size + 4)

    if opcode.kind == TABLE:
        table = numbers(">u2", count)
        indices = np.rint(view * (65535 / white)).clip(0, count - 1).astype(int)
        view[:] = table[indices] * (white / 65535)
    elif opcode.kind == POLYNOMIAL:
        view[:] = np.polyval(numbers(">f8", count + 1)[::-1].astype(np.float32), view)
    elif opcode.kind == GAIN_MAP:
        rows, columns, _ = sites.slices
        gains = gain_map(opcode, values.shape)(np.r_[rows], np.r_[columns])
        view *= gains.take(range(view.shape[2]), 2, mode="clip")
    else:
        table = numbers(">f4", count)
        if opcode.kind in (ROW_OFFSETS, ROW_GAINS):
            table = table[: view.shape[0], None, None]
        else:
            table = table[: view.shape[1], None]
        view[:] = view + table if opcode.kind in (ROW_OFFSETS, COLUMN_OFFSETS) else view * table
    np.minimum(view, white, out=view)


def fix_bad_pixels(opcode: Opcode, counts: Array) -> None:
    """Mend the sites that a BAD_CONSTANT or BAD_LIST marks in a Bayer mosaic (height, width).

    Each takes, in place, the mean of the nearest good sites of its colour.
    """
    if opcode.kind == BAD_CONSTANT:
        bad = counts == int.from_bytes(opcode.data[:4])
    else:
        _, points, areas = struct.unpack_from(">3I", opcode.data)
        listed = np.frombuffer(opcode.data, ">i4", 2 * points + 4 * areas, 12)
        bad = np.zeros(counts.shape, bool)
        places = listed[: 2 * points].reshape(-1, 2)
        is_inside = ((places >= 0) & (places < counts.shape)).all(axis=1)
        bad[*places[is_inside].T] = True
        for edges in listed[2 * points :].reshape(-1, 4).clip(0):
            bad[Tile(*edges).slices] = True
    rows, columns = np.nonzero(bad)
    for distance in range(2, 18, 2):
        total, count = np.zeros((2, len(rows)))
        for dy, dx in ((-distance, 0), (distance, 0), (0, -distance), (0, distance)):
            y = (rows + dy).clip(0, len(bad) - 1)
            x = (columns + dx).clip(0, bad.shape[1] - 1)
            good = ~bad[y, x] & (y == rows + dy) & (x == columns + dx)
            total = total + good * counts[y, x]
            count = count + good
        done = count > 0
        counts[rows[done], columns[done]] = np.rint(total[done] / count[done])
        rows, columns = rows[~done], columns[~done]


def trimmed(opcode: Opcode) -> Tile:
    """Return the area that a TRIM keeps."""
    return Tile(*struct.unpack_from(">4i", opcode.data))


def _from_centre(
    opcode: Opcode, at: int, size: tuple[int, ...], y: Array, x: Array
) -> tuple[Array, Array, float]:
    """Return rows `y` and columns `x` as distances from the optical centre, and their unit.

    The unit is the way to the farthest corner, in pixels. The centre lies at byte `at` of the
    opcode's data.
    """
    across, down = struct.unpack_from(">2d", opcode.data, at)
    unit = float(np.hypot(max(down, 1 - down) * size[0], max(across, 1 - across) * size[1]))
    return (y - down * size[0]) / unit, (x - across * size[1]) / unit, unit


def vignette_gain(opcode: Opcode, size: tuple[int, ...], y: Array, x: Array) -> Array:
    """Return a VIGNETTE's gain at rows `y` and columns `x` of an image of this (height, width)."""
    y, x, _ = _from_centre(opcode, _VIGNETTE_TERMS.size, size, y + 0.5, x + 0.5)
    return np.polyval([*_VIGNETTE_TERMS.unpack_from(opcode.data)[::-1], 1], y * y + x * x)


def displacement(opcode: Opcode, size: tuple[int, ...], y: Array, x: Array) -> Doubles:
    """Return how many pixels from each place of the corrected picture its source lies.

    The opcode is a WARP, FISHEYE or WARP_2. The places are rows `y` and columns `x` of an image of
    this (height, width). The result is (planes, [down, along], *y.shape).
    """
    planes = int.from_bytes(opcode.data[:4])
    each = _TERMS_OF_A_PLANE[opcode.kind]
    by_plane = np.frombuffer(opcode.data, ">f8", planes * each, 4).reshape(planes, each)
    y, x, unit = _from_centre(opcode, 4 + by_plane.nbytes, size, y, x)
    radius = np.maximum(np.hypot(y, x), 1e-9)
    moves = []
    for terms in by_plane:
        # `ratio` is the source's radius over the place's. `down` and `along` are tangential terms.
        if opcode.kind == FISHEYE:
            angle = np.arctan(radius)
            ratio = angle * np.polyval(terms[::-1], angle**2) / radius
            down, along = 0, 0
        elif opcode.kind == WARP:
            ratio = np.polyval(terms[3::-1], np.minimum(radius, 1) ** 2)
            down, along = terms[4:]
        else:
            ratio = np.polyval(terms[14::-1], radius.clip(*terms[17:]))
            down, along = terms[15:17]
            is_reciprocal = int.from_bytes(opcode.data[-4:])
            if is_reciprocal:
                ratio = 1 / ratio
        dy = y * (ratio - 1) + down * (radius**2 + 2 * y * y) + 2 * along * x * y
        dx = x * (ratio - 1) + along * (radius**2 + 2 * x * x) + 2 * down * x * y
        moves.append([dy * unit, dx * unit])
    return np.array(moves)


def without_fringes(opcode: Opcode) -> Opcode:
    """Return a warp with green's terms for every plane. Any other opcode stays as it is."""
    if opcode.kind not in _TERMS_OF_A_PLANE or int.from_bytes(opcode.data[:4]) != 3:
        return opcode
    size = 8 * _TERMS_OF_A_PLANE[opcode.kind]
    green = opcode.data[4 + size : 4 + 2 * size]
    rest = opcode.data[4 + 3 * size :]
    return opcode._replace(data=opcode.data[:4] + 3 * green + rest)
