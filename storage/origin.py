"""How an input's files became one session, and which of them did not."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

LOSSY = "compressed with loss, which can hide a soft murmur"
DOUBTFUL = "joined from files whose names do not show that they are one patient's"


@dataclass(frozen=True)
class PassedOver:
    name: str
    why: str  # a sentence
    may_be_sound: bool = False  # so the verdict cannot be normal


@dataclass(frozen=True)
class Origin:
    """A session file keeps the two doubts, and none of the names."""

    joined: tuple[str, ...] = ()  # the names of the files, if there are several
    passed_over: tuple[PassedOver, ...] = ()
    is_doubtful: bool = False  # only their folder says that they belong together
    is_lossy: bool = False

    @property
    def unread(self) -> list[PassedOver]:
        return [each for each in self.passed_over if each.may_be_sound]

    @property
    def cautions(self) -> list[str]:
        cautions = {LOSSY: self.is_lossy, DOUBTFUL: self.is_doubtful}
        unread = [f"{each.name} was not read" for each in self.unread]
        return [*(text for text, applies in cautions.items() if applies), *unread]

    @property
    def lines(self) -> list[str]:
        """Which files were joined, and which passed over."""
        doubt = ". Their names do not show that they are one patient's" * self.is_doubtful
        lines = [f"Joined: {', '.join(self.joined)}{doubt}."] if self.joined else []
        for why in dict.fromkeys(each.why for each in self.passed_over):
            names = ", ".join(each.name for each in self.passed_over if each.why == why)
            lines.append(f"Passed over: {names}. {why}")
        return lines

    def to_json(self) -> dict[str, Any]:
        return {
            "joined": list(self.joined),
            "joined_in_doubt": self.is_doubtful,
            "passed_over": [asdict(each) for each in self.passed_over],
        }

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> "Origin":
        passed_over = tuple(PassedOver(**each) for each in record["passed_over"])
        return cls(tuple(record["joined"]), passed_over, record["joined_in_doubt"])

    def anonymous(self) -> "Origin":
        unread = (PassedOver("one file", "It could not be read.", True),) if self.unread else ()
        return replace(self, joined=(), passed_over=unread)
