"""A take's name, gaps, flags and markers as EDF+ annotations."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from storage.gaps import Span
from storage.session import Take

PADDING = "Padding"
RHYTHM_EVENT, LUNG_EVENT = "Rhythm: ", "Lungs: "
MAX_TEXT_BYTES = 40  # pyedflib cuts the rest off, even within a character
CONTINUED = "..."
# What an export writes, its analysis included. A marker that looks the same gets a prefix.
RESERVED = re.compile(
    r"R|S1|S2|Padding|((Take|Marker|Gap|Poor contact|Verdict|Reason|Note|Rhythm|Lungs):|\.\.\.).*",
    re.DOTALL,
)


@dataclass(frozen=True)
class Annotation:
    onset_s: float
    duration_s: float | None
    text: str

    @classmethod
    def over(cls, span_s: Span, text: str) -> "Annotation":
        return cls(span_s[0], span_s[1] - span_s[0], text)

    @property
    def span_s(self) -> Span:
        return self.onset_s, round(self.onset_s + (self.duration_s or 0), 6)


def take_annotations(take: Take, labels: Sequence[str]) -> list[Annotation]:
    """`labels` are what the channels are called in the file."""
    annotations = [Annotation(0, take.duration_s, f"Take: {take.name}")]
    for marker in take.markers:
        prefix = "Marker: " if RESERVED.fullmatch(marker.text) else ""
        annotations.append(Annotation(max(marker.time_s, 0), None, prefix + marker.text))
    for channel, label in zip(take.channels, labels, strict=True):
        annotations += [Annotation.over(span_s, f"Gap: {label}") for span_s in channel.gaps_s]
        annotations += [
            Annotation.over(flag.span_s, f"Poor contact: {label} ({flag.cause})")
            for flag in channel.flags
        ]
    return annotations


def in_pieces(annotation: Annotation) -> list[Annotation]:
    """A long text as several annotations at the same time, each later one starting `...`."""
    text = re.sub(r"[\x00-\x1f\x7f]", " ", annotation.text)  # these separate EDF+ annotations
    pieces = []
    while len(raw := text.encode(errors="replace")) > MAX_TEXT_BYTES:
        head = raw[:MAX_TEXT_BYTES].decode(errors="ignore")
        space = head.rfind(" ", len(head) // 2)
        pieces.append(head[:space] if space > 0 else head)
        text = CONTINUED + text[len(pieces[-1]) :]
    return [replace(annotation, text=piece) for piece in (*pieces, raw.decode())]
