"""RGB spaces and their ICC profiles, and those that a RAW file can be developed to."""

import struct
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from denoise_gui._base.light import power, to_encoded, to_linear

_D65, _D50 = np.array([0.95046, 1, 1.08906]), np.array([0.9642, 1, 0.8249])
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


def _fixed_point(values: Any) -> bytes:
    return np.rint(np.asarray(values) * 65536).astype(">i4").tobytes()


def _adaptation(source: Any, target: Any) -> Any:
    return np.linalg.inv(_BRADFORD) * (_BRADFORD @ target / (_BRADFORD @ source)) @ _BRADFORD


def matrix_profile(
    label: str, to_xyz: Any, curve: Any, further_tags: dict[bytes, bytes] | None = None
) -> bytes:
    """ICC version 2, which every program reads. LittleCMS's own would have no name.

    `to_xyz` is 3×3 under D65, or None for grey. `curve` has light up to 65535, or 256 × a gamma.
    """
    name = label.encode() + b"\0"
    tags = {
        b"desc": b"desc" + struct.pack(">II", 0, len(name)) + name + bytes(78),
        b"cprt": b"text" + bytes(4) + b"No copyright\0",
        b"wtpt": b"XYZ " + bytes(4) + _fixed_point(_D50),
    }
    points = b"curv" + struct.pack(">II", 0, len(curve)) + np.rint(curve).astype(">u2").tobytes()
    if to_xyz is None:
        kind, tags[b"kTRC"] = b"GRAY", points
    else:
        kind, primaries = b"RGB ", (_adaptation(_D65, _D50) @ to_xyz).T
        for letter, primary in zip((b"r", b"g", b"b"), primaries, strict=True):
            tags[letter + b"XYZ"] = b"XYZ " + bytes(4) + _fixed_point(primary)
            tags[letter + b"TRC"] = points
    tags |= further_tags or {}
    table, body, start = struct.pack(">I", len(tags)), b"", 132 + 12 * len(tags)
    for signature, data in tags.items():
        body += b"" if data in body else data + bytes(-len(data) % 4)
        table += signature + struct.pack(">II", start + body.index(data), len(data))
    header = struct.pack(">I4xI", start + len(body), 0x02100000) + b"mntr" + kind + b"XYZ "
    header += struct.pack(">6H", 2026, 1, 1, 0, 0, 0) + b"acsp" + bytes(28) + _fixed_point(_D50)
    return header.ljust(128, b"\0") + table + body


@dataclass(frozen=True)
class ColourSpace:
    """Without a `white` it has D65, and without a `gamma` sRGB's curve."""

    label: str
    primaries: tuple[tuple[float, float], ...]  # red, green and blue, as x and y
    gamma: float | None = None
    white: tuple[float, float] | None = None

    @classmethod
    def of_colorants(cls, colorants: Any) -> Self:
        """From a profile's XYZ of red, green and blue, which are for D50."""
        xyz = (_adaptation(_D50, _D65) @ np.transpose(colorants)).T
        return cls("RGB", tuple((x / (x + y + z), y / (x + y + z)) for x, y, z in xyz.tolist()))

    @property
    def to_xyz(self) -> Any:
        """Under D65."""
        x, y = np.transpose(self.primaries)
        directions = np.array([x, y, 1 - x - y])
        white = np.array([*self.white, 1 - sum(self.white)]) / self.white[1] if self.white else _D65
        return _adaptation(white, _D65) @ (directions * np.linalg.solve(directions, white))

    @property
    def from_srgb(self) -> Any:
        return np.linalg.solve(self.to_xyz, SRGB.to_xyz)

    def encoded(self, linear: Any) -> Any:
        return power(linear, 1 / self.gamma) if self.gamma else to_encoded(linear)

    def linear(self, encoded: Any) -> Any:
        return power(encoded, self.gamma) if self.gamma else to_linear(encoded)

    @cached_property
    def profile(self) -> bytes:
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
