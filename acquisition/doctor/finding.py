"""What one check found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

Status = Literal["pass", "warning", "fail", "unknown"]


@dataclass(frozen=True)
class Finding:
    status: Status
    summary: str
    remedy: str | None = None

    @classmethod
    def from_message(cls, status: Status, message: str) -> Self:
        """From one that gives its cause and then its remedy, as a `JacketError` does."""
        cause, _, remedy = message.partition(". ")
        return cls(status, f"{cause}.", remedy or None)

    @classmethod
    def worst(cls, problems: Sequence[Self], otherwise: Self) -> Self:
        """All the problems as one, or `otherwise` if there are none."""
        if not problems:
            return otherwise
        failed = any(each.status == "fail" for each in problems)
        remedies = dict.fromkeys(each.remedy for each in problems if each.remedy)
        summary = " ".join(each.summary for each in problems)
        return cls("fail" if failed else "warning", summary, " ".join(remedies))
