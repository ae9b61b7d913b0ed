"""The one exception that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class JacketError(Exception):
    """A failure that the user can mend. Its message gives the cause, then the remedy.

    Several arguments are several failures, each on a line of its own.
    """

    def __str__(self) -> str:
        return "\n".join(map(str, self.args))


def suggestion(typed: str, valid: Iterable[str]) -> str:
    """A sentence that offers the valid name nearest to a mistyped one, or lists them all."""
    by_folded = {name.casefold(): name for name in valid}
    nearest = get_close_matches(typed.casefold(), by_folded, n=1, cutoff=0.4)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]}?"
    return f"Use one of: {', '.join(by_folded.values())}."
