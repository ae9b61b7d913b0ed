"""Text files as editors and spreadsheets really save them."""

import codecs
from pathlib import Path

from jacket_config.errors import JacketError

MAX_TEXT_BYTES = 50_000_000
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path) -> str:
    """The file's text with plain newlines and spaces, from any Unicode encoding."""
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise JacketError(f"{path} is too large for a text file. Check the file's name.")
        raw = path.read_bytes()
    except OSError as error:
        raise JacketError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise JacketError(
            f"{path}, line {line}: this is not Unicode text, and its code page cannot be told "
            "from the file. Save it again as UTF-8."
        ) from None
    text = text.replace("\ufeff", "").replace("\u00a0", " ").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(raw: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    if b"\0" in raw[:2]:  # UTF-16 with no mark, starting with an ASCII character
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8"
