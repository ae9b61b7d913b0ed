"""The recordings attached to a saved e-mail."""

import os
import re
from contextlib import suppress
from email import errors, message_from_binary_file, policy
from email.utils import parseaddr, parsedate_to_datetime
from pathlib import Path

from jacket_config import JacketError

MAX_MAIL_BYTES = 500_000_000
MAX_NAME_CHARACTERS = 60


def unpack_mail(mail: Path, folder: Path) -> str:
    """Save every attachment, those of forwarded messages too, and return the sender's address."""
    if mail.stat().st_size > MAX_MAIL_BYTES:
        raise JacketError(f"{mail} is too large for an e-mail. Save its attachments by hand.")
    with mail.open("rb") as file:
        message = message_from_binary_file(file, policy=policy.default)
    for number, part in enumerate(message.walk()):
        if any(isinstance(each, errors.CloseBoundaryNotFoundDefect) for each in part.defects):
            raise JacketError(f"{mail} ends before its last attachment does. Save it again.")
        name, content = part.get_filename(), part.get_payload(decode=True)
        if not name and part.get_content_maintype() == "audio":
            name = f"sound.{part.get_content_subtype().removeprefix('x-')}"
        if name and isinstance(content, bytes):
            target = folder / _plain_name(name)
            if target.exists():  # two attachments of one name are two recordings
                target = folder / f"#{number}" / target.name
                target.parent.mkdir()
            target.write_bytes(content)
            with suppress(ValueError, OverflowError, OSError):  # the nearest thing to its own date
                sent_s = parsedate_to_datetime(str(message.get("Date"))).timestamp()
                os.utime(target, (sent_s, sent_s))
    return parseaddr(str(message.get("From", "")))[1].casefold()


def _plain_name(name: str) -> str:
    """The sender chose the name, so it must not choose the folder."""
    last = re.split(r"[/\\]", name)[-1]
    return re.sub(r"[^\w .()+-]", "_", last)[-MAX_NAME_CHARACTERS:].strip(". ") or "attachment"
