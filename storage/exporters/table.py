"""CSV that a spreadsheet opens as it is meant."""

import csv
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

FORMULA_STARTS = ("=", "+", "-", "@")


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Unknown values are empty cells, and text is never taken for a formula."""
    cells = [[_cell(value) for value in row] for row in (header, *rows)]
    # Excel needs the byte-order mark to see UTF-8; other readers are spared it where they can be.
    is_ascii = all(cell.isascii() for row in cells for cell in row)
    encoding = "ascii" if is_ascii else "utf-8-sig"
    with path.open("w", encoding=encoding, errors="replace", newline="") as file:
        csv.writer(file).writerows(cells)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}" if math.isfinite(value) else ""
    if not isinstance(value, str):
        return "" if value is None else str(value)
    with suppress(UnicodeError):  # a file's name, in a locale that could not decode it
        value = value.encode(errors="surrogateescape").decode()
    # Where the list separator is a semicolon or a tab, a new cell starts after each of them.
    parts = value.replace("\t", " ").replace("\r", " ").replace("\n", " ").split(";")
    return ";".join(f"'{p}" if p.lstrip(' "').startswith(FORMULA_STARTS) else p for p in parts)
