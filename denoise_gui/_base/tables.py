"""Tables for a spreadsheet."""

import csv
import io
from collections.abc import Iterable
from typing import Any


def as_csv(rows: Iterable[Iterable[Any]]) -> bytes:
    """For a spreadsheet, which needs the byte-order mark, and must not take text for a formula."""

    def plain(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if risky else cell

    text = io.StringIO()
    csv.writer(text).writerows(map(plain, row) for row in rows)
    return text.getvalue().encode("utf-8-sig", "replace")
