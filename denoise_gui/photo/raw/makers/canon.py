"""Canon's maker notes: levels, white balance, crop and highlight tone priority.

The places of the values are those that ExifTool documents.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from denoise_gui._base.planes import Doubles, Tile
from denoise_gui.photo.metadata import exif, ifd
from denoise_gui.photo.raw.exif_block import is_cr3
from denoise_gui.photo.raw.makers.statements import Statements

_ASPECT, _SENSOR, _COLOUR_DATA, _LIGHTING = 0x9A, 0xE0, 0x4001, 0x4018  # tags of the maker note
_BORDERS = slice(5, 9)  # of _SENSOR: the picture's first column and row, and its last
_ASPECT_AREA = slice(1, 5)  # of _ASPECT: width, height, left and top, within those borders
_HIGHLIGHT_PRIORITY = 3  # of _LIGHTING
# A CR3 keeps its ColorData among the pixels, in further notes that each start so.
_TIMED_NOTE = re.compile(rb"\x7c\x92\0\0(?=II\*\0)")
_LONGEST_NOTE = 1 << 20  # bytes
_MOST_GAIN = 16


class _Places(NamedTuple):
    """Where values lie among the 16-bit numbers of ColorData."""

    balance: int  # four gains as shot: red, green, green and blue
    black: int  # four levels likewise
    white: int  # the specular white level


_COLOUR_DATA_9 = _Places(0x47, 0x149, 0x31D)
_COLOUR_DATA_10 = _Places(0x55, 0x157, 0x32B)
_COLOUR_DATA_11 = _Places(0x69, 0x16B, 0x281)
_COLOUR_DATA_12 = _Places(0x69, 0x17F, 0x295)
_FIRST_VERSION_OF_12 = 0x41


def _places(colour_data: Doubles) -> _Places | None:
    """Return the layout of ColorData, by its length and version; None for the older ones."""
    length = len(colour_data)
    if length in (1816, 1820, 1824):
        return _COLOUR_DATA_9
    if length in (2024, 3656):
        return _COLOUR_DATA_10
    if length in (3778, 3973, 4528):
        is_12 = length == 4528 or colour_data[0] >= _FIRST_VERSION_OF_12
        return _COLOUR_DATA_12 if is_12 else _COLOUR_DATA_11
    return None


def _levels(colour_data: Doubles) -> Statements:
    """Return the levels and the white balance in ColorData, or nothing if they make no sense."""
    places = _places(colour_data)
    if places is None:
        return Statements()
    red, green, other_green, blue = colour_data[places.balance : places.balance + 4]
    blacks, white = colour_data[places.black : places.black + 4], float(colour_data[places.white])
    gains = np.array([red, green, blue])
    is_balance = gains.max() < _MOST_GAIN * gains.min() and abs(green - other_green) < 0.05 * green
    is_black = np.ptp(blacks) < 0.05 * blacks.min() and 3 * blacks.max() < white
    if not (is_balance and is_black):  # A later camera has moved them.
        return Statements()
    return Statements(black=float(blacks.mean()), white=white, balance=gains / gains.min())


def _timed_colour_data(data: bytes) -> Doubles:
    """Return the ColorData in a CR3's timed metadata; empty if there is none."""
    for mark in _TIMED_NOTE.finditer(data):
        tiff = ifd.Structure(data[mark.end() : mark.end() + _LONGEST_NOTE].ljust(ifd.HEADER_SIZE))
        note = ifd.Values(tiff.directory(tiff.first), tiff.order)
        if _COLOUR_DATA in note.entries:
            return note.numbers(_COLOUR_DATA)
    return np.zeros(0)


def _areas(note: ifd.Values) -> tuple[Tile | None, Tile | None]:
    """Return the whole picture's area on the sensor, and any smaller one that was framed."""
    borders = note.numbers(_SENSOR)[_BORDERS].astype(int).tolist()
    aspect = note.numbers(_ASPECT)[_ASPECT_AREA].astype(int).tolist()
    if len(borders) < 4 or len(aspect) < 4:
        return None, None
    first_column, first_row, last_column, last_row = borders
    crop = Tile(first_row, first_column, last_row + 1, last_column + 1)
    width, height, left, top = aspect
    framing = Tile(0, 0, height, width).moved(crop.top + top, crop.left + left).intersection(crop)
    return (crop, framing) if framing and framing != crop else (None, None)


def statements(data: bytes, block: bytes) -> Statements:
    """Return what the notes in a CR2 or CR3 file's bytes say. `block` is its EXIF."""
    tiff = ifd.Structure(block)
    entry = tiff.child(tiff.directory(tiff.first), exif.EXIF).get(exif.MAKER_NOTE)
    note = ifd.Values(tiff.directory(entry.position) if entry else {}, tiff.order)
    colour_data = note.numbers(_COLOUR_DATA)
    if is_cr3(data) and not colour_data.size:
        colour_data = _timed_colour_data(data)
    crop, framing = _areas(note)
    lighting = note.numbers(_LIGHTING)
    holds_back = len(lighting) > _HIGHLIGHT_PRIORITY and lighting[_HIGHLIGHT_PRIORITY] in (1, 2)
    return replace(
        _levels(colour_data), crop=crop, framing=framing, stops=1.0 if holds_back else None
    )
