"""Target kernels: by name, or from the text that people type, paste or save from a spreadsheet."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from denoise_gui._base.planes import Doubles

Kernel = Doubles  # a row, or (rows, columns)
LARGEST_SIDE = 7
USUAL_SIDE = 5
_SIGNED_BELOW = 0.01  # of the sum of its magnitudes: a kernel with a smaller sum is signed
_LAPLACIAN = np.array([[0, -1, 0], [-1, 4, -1], [0, -1, 0]], float)
_SOBEL = np.outer([1.0, 2, 1], [-1, 0, 1])


def checked(kernel: ArrayLike) -> Kernel:
    """The kernel as a new array. Raises ValueError unless it is a row or a grid with a centre."""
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
    """The kernel in the middle of a square of zeros. Raises ValueError if it does not fit."""
    kernel = np.atleast_2d(kernel)
    if side % 2 == 0 or not max(kernel.shape) <= side <= LARGEST_SIDE:
        smallest = max(kernel.shape)
        raise ValueError(f"the size must be odd, and from {smallest} to {LARGEST_SIDE}, not {side}")
    return np.pad(kernel, [((side - length) // 2,) * 2 for length in kernel.shape])


def is_signed(kernel: Kernel) -> bool:
    """Whether a kernel takes the brightness out, and leaves values around zero."""
    return bool(abs(kernel.sum()) < _SIGNED_BELOW * np.abs(kernel).sum())


def keeping_brightness(kernel: Kernel) -> Kernel:
    """The kernel divided by its sum, as 1 2 1 is meant. A signed one stays as it is."""
    return kernel if is_signed(kernel) else kernel / kernel.sum()


def _radii(side: int) -> Doubles:
    """Each position's distance from the middle of a square, in pixels."""
    return np.hypot(*(np.indices((side, side)) - side // 2))


def gaussian(side: int, sigma: float) -> Kernel:
    """A Gaussian of `sigma` pixels, (side, side), that sums to 1."""
    values = np.exp(-0.5 * (_radii(side) / sigma) ** 2)
    return values / values.sum()


def _low_pass(side: int, cut_off: float) -> Kernel:
    """The ideal round low-pass under a Hann window. `cut_off` is in cycles a pixel."""
    from scipy.special import j1

    turn = 2 * np.pi * cut_off * _radii(side) + 1e-9
    values = j1(turn) / turn * np.cos(np.minimum(_radii(side) / (side + 2), 0.5) * np.pi) ** 2
    return values / values.sum()


def _band_pass(side: int, low: float, high: float) -> Kernel:
    if not low < high:
        raise ValueError("a band's first cut-off must be below its second")
    return _low_pass(side, high) - _low_pass(side, low)


# By name: a function of a side and the kernel's arguments; their defaults; and their range.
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
    """The kernel that a text names, in a window (side, side).

    The text is one of NAMED with any arguments, such as "sobel", "gaussian:1.2" (σ in pixels) or
    "band-pass:0.1:0.3" (cycles a pixel). Raises ValueError for wrong arguments or a wrong side.
    """
    name, *given = text.lower().split(":")
    make, defaults, (low, high) = NAMED[name]
    try:
        arguments = [float(argument) for argument in given] or defaults
    except ValueError:
        arguments = [np.nan]
    if len(arguments) != len(defaults) or not all(
        low <= argument <= high for argument in arguments
    ):
        wanted = f"{len(defaults)} number(s) from {low:g} to {high:g}" if defaults else "no number"
        raise ValueError(f"{name} takes {wanted}")
    in_window(np.ones(3), side)  # to refuse a wrong side before a kernel is made for it
    return checked(in_window(make(side, *arguments), side))


def _is_heading(line: str) -> bool:
    """Whether a line is mostly words: a title, or the columns' names.

    A row of numbers with one slip in it is not.
    """
    cells = re.findall(r"[\w./+-]+", line)
    words = 0
    for cell in cells:
        without_exponent = re.sub(r"(?<=[\d.])[eE]", "", cell)
        if re.search(r"[^\W\d]", without_exponent):  # a letter
            words += 1
    return 2 * words >= len(cells)


def _lines(text: str) -> list[str]:
    """A line for each row of numbers, without brackets, comments or headings."""
    text = re.sub(r"[−–—]", "-", unicodedata.normalize("NFKC", text))
    text = re.sub(r"[\u200b\ufeff\x1a]|^sep=.", "", text)  # invisible marks, and a CSV's preamble
    text = re.sub(r"\]\s*,?\s*\[", "\n", text)  # between the rows of [[1, 2], [3, 4]]
    lines = [line.strip(" []") for line in text.splitlines() if not line.startswith(("# ", "```"))]
    lines = list(itertools.dropwhile(_is_heading, lines)) or lines
    if len(lines) == 1 and all(len(row.split()) > 1 for row in lines[0].split(" / ")):
        return lines[0].split(" / ")
    return lines


def _delimiter(text: str) -> str:
    """What parts the cells: a comma, unless something else does, when it is a decimal comma."""
    for delimiter in "\t;|":
        if delimiter in text:
            return delimiter
    has_bare_spaces = re.search(r"[^\s,] +[^\s,]", text)
    has_parting_commas = re.search(r",\s| ,|,\S*,", text)
    return " " if has_bare_spaces and not has_parting_commas else ","


def _cells(text: str) -> list[list[str]]:
    """The text of each cell, row by row. Raises csv.Error."""
    lines = _lines(text)
    rows = []
    for row in csv.reader(lines, delimiter=_delimiter("\n".join(lines)), skipinitialspace=True):
        cells = [cell.strip() for cell in row]
        if any(cells):
            rows.append(cells)
    # A spreadsheet adds empty columns on either side.
    filled = [index for row in rows for index, cell in enumerate(row) if cell]
    return [row[min(filled) : max(filled) + 1] for row in rows]


def _number(cell: str, row: int) -> float:
    """The value of a cell's number or fraction. Raises ValueError, naming the `row`."""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
        raise ValueError(f"“{cell}” in row {row} can be read two ways; write it without a comma")
    # An exponent of three digits or more is spoilt, and so refused.
    number = re.sub(r"[eE][-+]?\d{3,}", "?", cell).replace(",", ".")
    try:
        return float(Fraction(number))
    except (ValueError, ZeroDivisionError, OverflowError):
        what = f"“{cell[:20]}”" if cell else "an empty cell"
        raise ValueError(f"{what} in row {row} is not a number") from None


def parse(text: str) -> Kernel:
    """The kernel (rows, columns) that a text spells out. Raises ValueError.

    The text has rows of numbers or fractions, parted by spaces, tabs, commas or semicolons.
    """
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
    """A kernel as lines of numbers parted by tabs, to four significant digits."""
    # Adding 0 turns -0 into 0.
    return "\n".join("\t".join(f"{x + 0:.4g}" for x in row) for row in np.atleast_2d(kernel))
