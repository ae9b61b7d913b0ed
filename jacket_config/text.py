"""Text files as editors and spreadsheets really save them."""

import codecs
import locale
import re
from contextlib import suppress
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
WESTERN = "cp1252"  # what Excel and Notepad save in western Europe and the Americas
# What text in another code page turns into when it is read as that one.
_NOT_WESTERN = re.compile(
    r"[\ufffd¤¦¨¬¯¶¸ƒ†‡ˆ‰˜]"  # noqa: RUF001
    r"|[À-ÿ]{4}"
    r"|(?<![A-Za-z¡-ÿ])(?![«¡¿°])[¡-ÿ]{2,}(?![A-Za-z¡-ÿ])"  # a word with no plain letter
    r"|[a-z][À-ÖØ-ÞŠŒŽŸ]"
    r"|[^\W\d][£¥³¹¼¾¿][^\W\d]"
)


def read_text(path: Path, *, any_code_page: bool = False, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The file's text with plain newlines and spaces.

    `any_code_page` is for files whose words beyond ASCII are only remarks, and may be misread.
    """
    try:
        if path.stat().st_size > max_bytes:
            raise JacketError(
                f"{path} is too large for a text file: the limit is {max_bytes // 10**6} MB. "
                "Check the file's name, or split it."
            )
        raw = path.read_bytes()
    except OSError as error:
        raise JacketError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    text = decode(raw) if any_code_page else _decode_surely(path, raw)
    text = text.replace("\ufeff", "").replace("\u00a0", " ").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode(raw: bytes) -> str:
    """As Unicode, or else as western text."""
    try:
        return raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        return raw.decode(WESTERN if _encoding(raw) == "utf-8" else _encoding(raw), "replace")


def _decode_surely(path: Path, raw: bytes) -> str:
    """A few names cannot tell Greek from Cyrillic or Korean from Chinese, so none is guessed."""
    try:
        return raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        text = decode(raw)
    own = codecs.lookup(locale.getencoding()).name  # on Windows, that of Excel and Notepad here
    if own not in ("ascii", "utf-8", "iso8859-1", WESTERN) and _encoding(raw) == "utf-8":
        with suppress(UnicodeDecodeError):
            return raw.decode(own)
    if odd := _NOT_WESTERN.search(text):
        line = len(text[: odd.start() + 1].splitlines())
        raise JacketError(
            f"{path}, line {line}: the text is neither Unicode nor western European, and its "
            "encoding cannot be told from the file. Save it again as UTF-8 (CSV UTF-8 in Excel)."
        )
    return text


def _encoding(raw: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    if b"\0" in raw[:2]:  # UTF-16 with no mark, starting with an ASCII character
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8"
