"""Excel workbooks, as the text that their cells show."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from jacket_config.errors import JacketError

MAX_UNPACKED_BYTES = 200_000_000
SIGNATURE = b"PK\x03\x04"
OTHER_SUFFIXES = (".xls", ".xlsb", ".ods", ".numbers")

Sheet = list[list[str]]


def is_workbook(path: Path) -> bool:
    """By its first bytes, since Excel will save one under the name `list.csv`."""
    try:
        with path.open("rb") as file:
            return file.read(len(SIGNATURE)) == SIGNATURE or path.suffix.lower() in OTHER_SUFFIXES
    except OSError:  # which the reader of text explains
        return False


def read_sheets(path: Path) -> dict[str, Sheet]:
    """The visible sheets by title, each from its first row."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise JacketError(f"{path} is too large for a table. Check the file's name.")
        with warnings.catch_warnings(action="ignore"):  # about styles that it cannot keep
            book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: _rows(sheet) for sheet in visible}
    except JacketError:
        raise
    except Exception:  # openpyxl passes on whatever its XML and ZIP readers raise
        raise JacketError(
            f"{path} cannot be read as an .xlsx workbook. Save it as one, or as CSV UTF-8."
        ) from None


def _rows(sheet: Any) -> Sheet:
    sheet.reset_dimensions()  # some programs state too few rows
    return [[_shown(cell) for cell in row] for row in sheet.iter_rows()]


def _shown(cell: Any) -> str:
    if isinstance(cell.value, bool | str) or cell.is_date or cell.value is None:
        return "" if cell.value is None else str(cell.value)
    if "%" in cell.number_format.replace('"%"', "").replace("\\%", ""):  # 61% is stored as 0.61
        return f"{100 * cell.value:.15g}%"
    return f"{cell.value:.15g}"
