"""A DNG's opcode lists: the steps that a reader must take from stored samples to a picture."""

import struct
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.planes import Tile

WARP, FISHEYE, VIGNETTE, BAD_CONSTANT, BAD_LIST, TRIM = range(1, 7)
TABLE, POLYNOMIAL, GAIN_MAP, ROW_OFFSETS, COLUMN_OFFSETS, ROW_GAINS, COLUMN_GAINS, WARP_2 = range(
    7, 15
)
ON_VALUES = set(range(TABLE, COLUMN_GAINS + 1))
OPTIONAL = 1
_TERMS_OF_A_PLANE = {WARP: 6, FISHEYE: 4, WARP_2: 19}
_AREA = struct.Struct(">4i4I")


class Opcode(NamedTuple):
    kind: int
    data: bytes
    flags: int = OPTIONAL
    version: int = 0x01030000


def parse(block: bytes) -> list[Opcode]:
    """Raises ValueError or struct.error."""
    found, at = [], 4
    for _ in range(int.from_bytes(block[:4])):
        kind, version, flags, size = struct.unpack_from(">4I", block, at)
        if (at := at + 16 + size) > len(block):
            raise ValueError("an opcode list is cut short")
        found.append(Opcode(kind, block[at - size : at], flags, version))
    return found


def pack(opcodes: Iterable[Opcode]) -> bytes:
    parts = [
        struct.pack(">4I", one.kind, one.version, one.flags, len(one.data)) + one.data
        for one in opcodes
    ]
    return len(parts).to_bytes(4) + b"".join(parts)


class Sites(NamedTuple):
    """The samples that an opcode acts on."""

    area: Tile
    planes: slice
    pitch: tuple[int, int]

    @classmethod
    def of(cls, opcode: Opcode, size: tuple[int, ...]) -> "Sites":
        *edges, plane, planes, row_pitch, column_pitch = _AREA.unpack_from(opcode.data)
        frame = Tile(0, 0, *size[:2])
        area = (
            frame
            if edges[:2] == edges[2:]
            else Tile(*edges).intersection(frame) or Tile(0, 0, 0, 0)
        )
        return cls(area, slice(plane, plane + planes), (max(1, row_pitch), max(1, column_pitch)))

    @property
    def slices(self) -> tuple[slice, slice, slice]:
        rows, columns = (
            slice(one.start, one.stop, step)
            for one, step in zip(self.area.slices, self.pitch, strict=True)
        )
        return rows, columns, self.planes


def gain_map(opcode: Opcode, size: tuple[int, ...]) -> Callable[[Any, Any], Any]:
    """Its gains at any rows and columns, as (height, width, the map's own planes)."""
    rows, columns, *spacing, top, left, planes = struct.unpack_from(
        ">2I4dI", opcode.data, _AREA.size
    )
    gains = np.frombuffer(opcode.data, ">f4", rows * columns * planes, _AREA.size + 44)
    if not (gains.size and np.isfinite(gains).all()):
        raise ValueError("a gain map has no usable values")

    def at(*places: Any) -> Any:
        result = gains.reshape(rows, columns, planes).astype(np.float32)
        for axis, (place, origin) in enumerate(zip(places, (top, left), strict=True)):
            last = result.shape[axis] - 1
            position = (((place + 0.5) / size[axis] - origin) / (spacing[axis] or 1)).clip(0, last)
            low, share = (
                position.astype(int),
                np.float32(position % 1).reshape(-1, *[1] * (2 - axis)),
            )
            result = (
                result.take(low, axis) * (1 - share)
                + result.take(np.minimum(low + 1, last), axis) * share
            )
        return result

    return at


def apply_to_values(opcode: Opcode, values: Any, white: float) -> None:
    """One of ON_VALUES, in place on floats shaped (height, width, planes) whose top is `white`."""
    sites = Sites.of(opcode, values.shape)
    view, count = values[sites.slices], int.from_bytes(opcode.data[_AREA.size : _AREA.size + 4])

    def numbers(kind: str, count: int) -> Any:
        return np.frombuffer(opcode.data, kind, count, _AREA.size + 4)

    if opcode.kind == TABLE:
        view[:] = numbers(">u2", count)[
            np.rint(view * (65535 / white)).clip(0, count - 1).astype(int)
        ] * (white / 65535)
    elif opcode.kind == POLYNOMIAL:
        view[:] = np.polyval(numbers(">f8", count + 1)[::-1].astype(np.float32), view)
    elif opcode.kind == GAIN_MAP:
        gains = gain_map(opcode, values.shape)(*(np.r_[one] for one in sites.slices[:2]))
        view *= gains.take(range(view.shape[2]), 2, mode="clip")
    else:
        by_row = opcode.kind in (ROW_OFFSETS, ROW_GAINS)
        table = numbers(">f4", count)[: view.shape[not by_row]].reshape(-1, *[1] * (1 + by_row))
        view[:] = view + table if opcode.kind in (ROW_OFFSETS, COLUMN_OFFSETS) else view * table
    np.minimum(view, white, out=view)


def fix_bad_pixels(opcode: Opcode, counts: Any) -> None:
    """In place on a Bayer mosaic. Each takes the mean of the nearest good sites of its colour."""
    if opcode.kind == BAD_CONSTANT:
        bad = counts == int.from_bytes(opcode.data[:4])
    else:
        _, points, areas = struct.unpack_from(">3I", opcode.data)
        listed, bad = (
            np.frombuffer(opcode.data, ">i4", 2 * points + 4 * areas, 12),
            np.zeros(counts.shape, bool),
        )
        places = listed[: 2 * points].reshape(-1, 2)
        bad[*places[((places >= 0) & (places < counts.shape)).all(axis=1)].T] = True
        for edges in listed[2 * points :].reshape(-1, 4).clip(0):
            bad[Tile(*edges).slices] = True
    rows, columns = np.nonzero(bad)
    for distance in range(2, 18, 2):
        total, count = np.zeros((2, len(rows)))
        for dy, dx in ((-distance, 0), (distance, 0), (0, -distance), (0, distance)):
            y, x = (rows + dy).clip(0, len(bad) - 1), (columns + dx).clip(0, bad.shape[1] - 1)
            good = ~bad[y, x] & (y == rows + dy) & (x == columns + dx)
            total, count = total + good * counts[y, x], count + good
        done = count > 0
        counts[rows[done], columns[done]] = np.rint(total[done] / count[done])
        rows, columns = rows[~done], columns[~done]


def trimmed(opcode: Opcode) -> Tile:
    return Tile(*struct.unpack_from(">4i", opcode.data))


def _from_centre(
    opcode: Opcode, at: int, size: tuple[int, ...], y: Any, x: Any
) -> tuple[Any, Any, float]:
    """Places from the optical centre, in units of the way to the farthest corner; and that unit."""
    across, down = struct.unpack_from(">2d", opcode.data, at)
    unit = float(np.hypot(max(down, 1 - down) * size[0], max(across, 1 - across) * size[1]))
    return (y - down * size[0]) / unit, (x - across * size[1]) / unit, unit


def vignette_gain(opcode: Opcode, size: tuple[int, ...], y: Any, x: Any) -> Any:
    y, x, _ = _from_centre(opcode, 40, size, y + 0.5, x + 0.5)
    return np.polyval([*struct.unpack_from(">5d", opcode.data)[::-1], 1], y * y + x * x)


def displacement(opcode: Opcode, size: tuple[int, ...], y: Any, x: Any) -> Any:
    """How far from each place of the corrected picture its source lies: (planes, [y, x], ...)."""
    planes, each = int.from_bytes(opcode.data[:4]), _TERMS_OF_A_PLANE[opcode.kind]
    terms = np.frombuffer(opcode.data, ">f8", planes * each, 4).reshape(planes, each)
    y, x, unit = _from_centre(opcode, 4 + terms.nbytes, size, y, x)
    radius, found = np.maximum(np.hypot(y, x), 1e-9), []
    for own in terms:
        if opcode.kind == FISHEYE:
            angle, (down, along) = np.arctan(radius), (0, 0)
            ratio = angle * np.polyval(own[::-1], angle**2) / radius
        elif opcode.kind == WARP:
            ratio, (down, along) = np.polyval(own[3::-1], np.minimum(radius, 1) ** 2), own[4:]
        else:
            ratio, (down, along) = np.polyval(own[14::-1], radius.clip(*own[17:])), own[15:17]
            ratio = 1 / ratio if int.from_bytes(opcode.data[-4:]) else ratio
        dy = y * (ratio - 1) + down * (radius**2 + 2 * y * y) + 2 * along * x * y
        dx = x * (ratio - 1) + along * (radius**2 + 2 * x * x) + 2 * down * x * y
        found.append([dy * unit, dx * unit])
    return np.array(found)


def without_fringes(opcode: Opcode) -> Opcode:
    """A warp with green's terms for every plane. Any other opcode stays as it is."""
    if opcode.kind not in _TERMS_OF_A_PLANE or int.from_bytes(opcode.data[:4]) != 3:
        return opcode
    size = 8 * _TERMS_OF_A_PLANE[opcode.kind]
    green, rest = opcode.data[4 + size : 4 + 2 * size], opcode.data[4 + 3 * size :]
    return opcode._replace(data=opcode.data[:4] + 3 * green + rest)
