"""The one exception that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Self


class JacketError(Exception):
    """A failure that the user can mend. Its message gives the cause, then the remedy.

    Several arguments are several failures, each on a line of its own.
    """

    def __str__(self) -> str:
        return "\n".join(map(str, self.args))


class Problem(str):
    """A message that keeps its cause and its remedy as fields, for whoever shows them apart."""

    cause: str  # without a full stop
    remedy: str

    def __new__(cls, cause: str, remedy: str) -> Self:
        self = super().__new__(cls, f"{cause}. {remedy}")
        self.cause, self.remedy = cause, remedy
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.cause, self.remedy)

    def at(self, place: str) -> "Problem":
        """As a whole sentence, from a clause such as `it will not open`."""
        return Problem(f"{place}: {self.cause}", f"{self.remedy}.")


def suggestion(typed: str, valid: Iterable[str]) -> str:
    """A sentence that offers the valid name nearest to a mistyped one, or lists them all."""
    by_folded = {name.casefold(): name for name in valid}
    nearest = get_close_matches(typed.casefold(), by_folded, n=1, cutoff=0.4)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]}?"
    return f"Use one of: {', '.join(by_folded.values())}."
