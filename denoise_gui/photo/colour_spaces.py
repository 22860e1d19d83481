"""RGB spaces and their ICC profiles, and those that a RAW file can be developed to."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from denoise_gui._base.light import power, to_encoded, to_linear
from denoise_gui._base.planes import Array, Doubles, Reals

# White points, as XYZ. ICC profiles state their colours under D50.
D65 = np.array([0.95046, 1, 1.08906])
D50 = np.array([0.9642, 1, 0.8249])
# From XYZ to the cone responses in which Bradford's chromatic adaptation scales colours.
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)
_HEADER_BYTES, _TAG_ENTRY_BYTES = 128, 12  # of an ICC profile
_ICC_VERSION = 0x02100000  # 2.1


def _fixed_point(values: ArrayLike) -> bytes:
    """Pack numbers as ICC does: big-endian, with 16 bits on either side of the point."""
    return np.rint(np.asarray(values) * 65536).astype(">i4").tobytes()


def adaptation(source: Doubles, target: Doubles) -> Doubles:
    """Return the 3×3 matrix that adapts XYZ colours from one white point to another."""
    return np.linalg.inv(_BRADFORD) * (_BRADFORD @ target / (_BRADFORD @ source)) @ _BRADFORD


def matrix_profile(
    label: str,
    to_xyz: Doubles | None,
    curve: Sequence[float] | Doubles,
    further_tags: dict[bytes, bytes] | None = None,
) -> bytes:
    """Build an ICC profile of version 2, which every program reads, with `label` as its name.

    LittleCMS's own would have no name. `to_xyz` is 3×3 under D65, or None for grey. `curve` is a
    table of linear light from 0 to 65535, or a single value of 256 × a gamma.
    """
    name = label.encode() + b"\0"
    tags = {
        b"desc": b"desc" + struct.pack(">II", 0, len(name)) + name + bytes(78),
        b"cprt": b"text" + bytes(4) + b"No copyright\0",
        b"wtpt": b"XYZ " + bytes(4) + _fixed_point(D50),
    }
    curve_tag = b"curv" + struct.pack(">II", 0, len(curve)) + np.rint(curve).astype(">u2").tobytes()
    if to_xyz is None:
        kind = b"GRAY"
        tags[b"kTRC"] = curve_tag
    else:
        kind = b"RGB "
        primaries = (adaptation(D65, D50) @ to_xyz).T
        for letter, primary in zip((b"r", b"g", b"b"), primaries, strict=True):
            tags[letter + b"XYZ"] = b"XYZ " + bytes(4) + _fixed_point(primary)
            tags[letter + b"TRC"] = curve_tag
    tags |= further_tags or {}
    table = struct.pack(">I", len(tags))
    start = _HEADER_BYTES + len(table) + _TAG_ENTRY_BYTES * len(tags)
    body = b""
    for signature, data in tags.items():
        if data not in body:  # Tags with the same data share it.
            body += data + bytes(-len(data) % 4)
        table += signature + struct.pack(">II", start + body.index(data), len(data))
    header = struct.pack(">I4xI", start + len(body), _ICC_VERSION) + b"mntr" + kind + b"XYZ "
    header += struct.pack(">6H", 2026, 1, 1, 0, 0, 0) + b"acsp" + bytes(28) + _fixed_point(D50)
    return header.ljust(_HEADER_BYTES, b"\0") + table + body


@dataclass(frozen=True)
class ColourSpace:
    """An RGB colour space. Without a `white` it has D65, and without a `gamma` sRGB's curve."""

    label: str
    primaries: tuple[tuple[float, float], ...]  # red, green and blue, as x and y
    gamma: float | None = None
    white: tuple[float, float] | None = None  # as x and y

    @classmethod
    def of_colorants(cls, colorants: ArrayLike) -> Self:
        """Make a space from an ICC profile's XYZ of red, green and blue: three rows, for D50."""
        xyz = (adaptation(D50, D65) @ np.transpose(colorants)).T
        return cls("RGB", tuple((x / (x + y + z), y / (x + y + z)) for x, y, z in xyz.tolist()))

    @property
    def to_xyz(self) -> Doubles:
        """The 3×3 matrix from this space's linear RGB to XYZ under D65."""
        x, y = np.transpose(self.primaries)
        directions = np.array([x, y, 1 - x - y])
        white = np.array([*self.white, 1 - sum(self.white)]) / self.white[1] if self.white else D65
        return adaptation(white, D65) @ (directions * np.linalg.solve(directions, white))

    @property
    def from_srgb(self) -> Reals:
        """The 3×3 matrix from linear sRGB to this space's linear RGB."""
        return np.linalg.solve(self.to_xyz, SRGB.to_xyz)

    def encoded(self, linear: Array) -> Array:
        """Apply this space's curve to linear light, keeping its shape and precision."""
        return power(linear, 1 / self.gamma) if self.gamma else to_encoded(linear)

    def linear(self, encoded: Array) -> Array:
        """Undo this space's curve, giving linear light of the same shape and precision."""
        return power(encoded, self.gamma) if self.gamma else to_linear(encoded)

    @cached_property
    def profile(self) -> bytes:
        """The ICC profile of this space."""
        curve = [256 * self.gamma] if self.gamma else 65535 * to_linear(np.linspace(0, 1, 1024))
        return matrix_profile(self.label, self.to_xyz, curve)


SRGB = ColourSpace("sRGB", ((0.64, 0.33), (0.3, 0.6), (0.15, 0.06)))
SPACES = {
    "srgb": SRGB,
    "display-p3": ColourSpace("Display P3", ((0.68, 0.32), (0.265, 0.69), (0.15, 0.06))),
    "adobe-rgb": ColourSpace(
        "Compatible with Adobe RGB (1998)", ((0.64, 0.33), (0.21, 0.71), (0.15, 0.06)), 563 / 256
    ),
}
