"""Target kernels: by name, or from the text that people type, paste or save from a spreadsheet."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Kernel = NDArray[np.float64]
LARGEST_SIDE = 7
USUAL_SIDE = 5
_LAPLACIAN = np.array([[0, -1, 0], [-1, 4, -1], [0, -1, 0]], float)
_SOBEL = np.outer([1.0, 2, 1], [-1, 0, 1])


def checked(kernel: ArrayLike) -> Kernel:
    """Raises ValueError unless it is a row or a grid of numbers with a centre."""
    try:
        values = np.array(kernel, float)
    except (TypeError, ValueError):
        raise ValueError("the kernel must be numbers, in rows of equal length") from None
    shape = " × ".join(map(str, values.shape[::-1]))
    if values.ndim not in (1, 2) or not values.size:
        raise ValueError("the kernel must be a row or a grid of numbers")
    if any(side % 2 == 0 for side in values.shape):
        raise ValueError(f"the kernel is {shape}, but its sides must be odd, to have a centre")
    if values.size > LARGEST_SIDE**2:
        raise ValueError(f"the kernel is {shape}, but may have at most 49 numbers (7 × 7)")
    if not (np.abs(values) < 1e9).all():
        raise ValueError("the kernel's numbers must be finite, and below a billion")
    if not values.any():
        raise ValueError("the kernel is all zeros")
    return values


def in_window(kernel: Kernel, side: int) -> Kernel:
    """In the middle of a square of zeros. Raises ValueError if it does not fit."""
    kernel = np.atleast_2d(kernel)
    if side % 2 == 0 or not max(kernel.shape) <= side <= LARGEST_SIDE:
        least = max(kernel.shape)
        raise ValueError(f"the size must be odd, and from {least} to {LARGEST_SIDE}, not {side}")
    return np.pad(kernel, [((side - own) // 2,) * 2 for own in kernel.shape])


def is_signed(kernel: Kernel) -> bool:
    """Whether it takes the brightness out, and leaves values around zero."""
    return bool(abs(kernel.sum()) < 0.01 * np.abs(kernel).sum())


def keeping_brightness(kernel: Kernel) -> Kernel:
    """Divided by its sum, as 1 2 1 is meant. One that takes the brightness out stays as it is."""
    return kernel if is_signed(kernel) else kernel / kernel.sum()


def _radii(side: int) -> Any:
    return np.hypot(*(np.indices((side, side)) - side // 2))


def gaussian(side: int, sigma: float) -> Kernel:
    values = np.exp(-0.5 * (_radii(side) / sigma) ** 2)
    return values / values.sum()


def _low_pass(side: int, cut_off: float) -> Kernel:
    """The ideal round response, under a Hann window."""
    from scipy.special import j1

    turn = 2 * np.pi * cut_off * _radii(side) + 1e-9
    values = j1(turn) / turn * np.cos(np.minimum(_radii(side) / (side + 2), 0.5) * np.pi) ** 2
    return values / values.sum()


def _band_pass(side: int, low: float, high: float) -> Kernel:
    if not low < high:
        raise ValueError("a band's first cut-off must be below its second")
    return _low_pass(side, high) - _low_pass(side, low)


# By name: the kernel from a side and its arguments; their defaults; their range.
NAMED: dict[str, tuple[Callable[..., Kernel], tuple[float, ...], tuple[float, float]]] = {
    "laplacian": (lambda side: _LAPLACIAN, (), (0, 0)),
    "sobel": (lambda side: _SOBEL, (), (0, 0)),
    "sobel-y": (lambda side: _SOBEL.T, (), (0, 0)),
    "gaussian": (gaussian, (1.0,), (0.2, 10)),
    "sharpen": (lambda side: _LAPLACIAN + (_radii(3) == 0), (), (0, 0)),
    "low-pass": (_low_pass, (0.2,), (0.01, 0.5)),
    "high-pass": (lambda side, at: (_radii(side) == 0) - _low_pass(side, at), (0.2,), (0.01, 0.5)),
    "band-pass": (_band_pass, (0.1, 0.3), (0.01, 0.5)),
    "box": (lambda side: np.full((side, side), 1 / side**2), (), (0, 0)),
}


FIXED = "laplacian", "sobel", "sobel-y", "sharpen"  # the same numbers in any window


def named(text: str, side: int) -> Kernel:
    """Such as "sobel", "gaussian:1.2" (σ in pixels) or "band-pass:0.1:0.3" (cycles a pixel)."""
    name, *given = text.lower().split(":")
    make, defaults, (low, high) = NAMED[name]
    try:
        arguments = [float(one) for one in given] or defaults
    except ValueError:
        arguments = [np.nan]
    if len(arguments) != len(defaults) or not all(low <= one <= high for one in arguments):
        wanted = f"{len(defaults)} number(s) from {low:g} to {high:g}" if defaults else "no number"
        raise ValueError(f"{name} takes {wanted}")
    in_window(np.ones(3), side)
    return checked(in_window(make(side, *arguments), side))


def _is_heading(line: str) -> bool:
    """Mostly words: a title, or the columns' names. A row with one slip in it is not."""
    cells = re.findall(r"[\w./+-]+", line)
    words = [one for one in cells if re.search(r"[^\W\d]", re.sub(r"(?<=[\d.])[eE]", "", one))]
    return 2 * len(words) >= len(cells)


def _cells(text: str) -> list[list[str]]:
    text = re.sub(r"[−–—]", "-", unicodedata.normalize("NFKC", text))
    text = re.sub(r"\]\s*,?\s*\[", "\n", re.sub(r"[\u200b\ufeff\x1a]|^sep=.", "", text))
    lines = [line.strip(" []") for line in text.splitlines() if not line.startswith(("# ", "```"))]
    lines = list(itertools.dropwhile(_is_heading, lines)) or lines
    if len(lines) == 1 and all(len(row.split()) > 1 for row in lines[0].split(" / ")):
        lines = lines[0].split(" / ")
    body = "\n".join(lines)
    # A comma parts the cells, unless something else does: then it is a decimal comma.
    spaced = re.search(r"[^\s,] +[^\s,]", body) and not re.search(r",\s| ,|,\S*,", body)
    delimiter = next((one for one in "\t;|" if one in body), " " if spaced else ",")
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    kept = [row for row in ([cell.strip() for cell in row] for row in rows) if any(row)]
    # A spreadsheet adds empty columns on either side.
    filled = [index for row in kept for index, cell in enumerate(row) if cell]
    return [row[min(filled) : max(filled) + 1] for row in kept]


def _number(cell: str, row: int) -> float:
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
        raise ValueError(f"“{cell}” in row {row} can be read two ways; write it without a comma")
    try:
        return float(Fraction(re.sub(r"[eE][-+]?\d{3,}", "?", cell).replace(",", ".")))
    except (ValueError, ZeroDivisionError, OverflowError):
        what = f"“{cell[:20]}”" if cell else "an empty cell"
        raise ValueError(f"{what} in row {row} is not a number") from None


def parse(text: str) -> Kernel:
    """Rows of numbers or fractions, parted by spaces, tabs, commas or semicolons."""
    try:
        cells = _cells(text)
    except csv.Error:
        raise ValueError("the kernel must be a row or a grid of numbers") from None
    rows = [[_number(cell, index) for cell in row] for index, row in enumerate(cells, 1)]
    for index, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise ValueError(f"row {index} has {len(row)} numbers, but row 1 has {len(rows[0])}")
    return checked(rows)


def as_text(kernel: Kernel) -> str:
    return "\n".join("\t".join(f"{x + 0:.4g}" for x in row) for row in np.atleast_2d(kernel))
