"""Tables for a spreadsheet."""

import csv
import io
from collections.abc import Iterable

_FORMULA_STARTS = "=", "+", "-", "@", "\t", "\r"


def as_csv(rows: Iterable[Iterable[object]]) -> bytes:
    """Rows of cells as a CSV file in UTF-8.

    A spreadsheet needs the byte-order mark, and must not take text for a formula.
    """

    def escaped(cell: object) -> object:
        looks_like_formula = isinstance(cell, str) and cell.startswith(_FORMULA_STARTS)
        return f"'{cell}" if looks_like_formula else cell

    text = io.StringIO()
    csv.writer(text).writerows(map(escaped, row) for row in rows)
    return text.getvalue().encode("utf-8-sig", "replace")
