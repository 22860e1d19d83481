"""Colour profiles for HDR pictures, which show them tone-mapped on an ordinary screen."""

import numpy as np

from denoise_gui._base.planes import Doubles
from denoise_gui.photo.colour_spaces import ColourSpace, matrix_profile

PQ, HLG = 16, 18  # as ITU-T H.273 numbers them
_SCREEN_NITS, _PQ_NITS = 255, 10_000  # the white of an ordinary screen, and the top of PQ's scale
# The constants of the HLG curve, from ITU-R BT.2100.
_A, _B, _C = 0.17883277, 0.28466892, 0.55991073
# The constants of the PQ curve, from SMPTE ST 2084.
_M1, _M2, _C1, _C2, _C3 = 2610 / 16384, 2523 / 32, 107 / 128, 2413 / 128, 2392 / 128


def _pq_light(signal: Doubles) -> Doubles:
    """Return the light, in nits, that a PQ signal of 0..1 stands for."""
    root = signal ** (1 / _M2)
    return _PQ_NITS * ((root - _C1).clip(0) / (_C2 - _C3 * root)) ** (1 / _M1)


def _pq_tone_mapped(signal: Doubles) -> Doubles:
    """Return a PQ signal's light on 0..1, with the highlights rolled off as in ITU-R BT.2408."""
    power = (_SCREEN_NITS / _PQ_NITS) ** _M1
    white = ((_C1 + _C2 * power) / (1 + _C3 * power)) ** _M2
    knee = 1.5 * white - 0.5
    still_to_rise = (1 - (signal - knee) / (1 - knee)) ** 3
    rolled_off = np.where(signal < knee, signal, white - (white - knee) * still_to_rise)
    return _pq_light(rolled_off) / _SCREEN_NITS


def _hlg_light(signal: Doubles) -> Doubles:
    """Return an HLG signal's scene light on 0..1. A screen of 300 nits shows that unchanged."""
    return np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - _C) / _A) + _B) / 12)


def hdr_profile(space: ColourSpace, primaries: int, transfer: int, grey: bool) -> bytes:
    """Build an ICC profile for an HDR picture whose H.273 codes are `primaries` and `transfer`.

    `space` has the same primaries. Programs that know HDR read the codes in an RGB profile, and
    pass over its curve.
    """
    name = "PQ" if transfer == PQ else "HLG"
    signal = np.linspace(0, 1, 1024)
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
