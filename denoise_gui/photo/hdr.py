"""Colour profiles for HDR pictures, which show them tone-mapped on an ordinary screen."""

import numpy as np
from numpy.typing import NDArray

from denoise_gui.photo.colour_spaces import ColourSpace, matrix_profile

PQ, HLG = 16, 18  # as ITU-T H.273 numbers them
_SCREEN_NITS, _PQ_NITS = 255, 10_000
# SMPTE ST 2084
_M1, _M2, _C1, _C2, _C3 = 2610 / 16384, 2523 / 32, 107 / 128, 2413 / 128, 2392 / 128


def _pq_light(signal: NDArray[np.float64]) -> NDArray[np.float64]:
    root = signal ** (1 / _M2)
    return _PQ_NITS * ((root - _C1).clip(0) / (_C2 - _C3 * root)) ** (1 / _M1)


def _pq_tone_mapped(signal: NDArray[np.float64]) -> NDArray[np.float64]:
    """Light from 0 to 1, with the highlights rolled off as ITU-R BT.2408 has it."""
    power = (_SCREEN_NITS / _PQ_NITS) ** _M1
    white = ((_C1 + _C2 * power) / (1 + _C3 * power)) ** _M2
    knee = 1.5 * white - 0.5
    still_to_rise = (1 - (signal - knee) / (1 - knee)) ** 3
    rolled_off = np.where(signal < knee, signal, white - (white - knee) * still_to_rise)
    return _pq_light(rolled_off) / _SCREEN_NITS


def _hlg_light(signal: NDArray[np.float64]) -> NDArray[np.float64]:
    """The scene's, from 0 to 1 (ITU-R BT.2100). A screen of 300 nits shows it unchanged."""
    a, b, c = 0.17883277, 0.28466892, 0.55991073
    return np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - c) / a) + b) / 12)


def hdr_profile(space: ColourSpace, primaries: int, transfer: int, grey: bool) -> bytes:
    """Programs that know HDR read the H.273 codes in it, and pass over its curve."""
    name, signal = "PQ" if transfer == PQ else "HLG", np.linspace(0, 1, 1024)
    if transfer == HLG:
        light = _hlg_light(signal)
    elif grey:  # libjxl leaves grey on its whole scale, so other programs show it like this.
        light = _pq_light(signal) / _PQ_NITS
    else:
        light = _pq_tone_mapped(signal)
    curve = 65535 * light.clip(0, 1)
    if grey:
        return matrix_profile(f"Grey, {name}", None, curve)
    codes = b"cicp" + bytes(4) + bytes([primaries, transfer, 0, 1])
    return matrix_profile(f"{space.label}, {name}", space.to_xyz, curve, {b"cicp": codes})
