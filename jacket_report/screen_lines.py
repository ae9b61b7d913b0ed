"""A line for each screen, as the page and the EDF give them under the one verdict."""

from dataclasses import dataclass

from processing.results import Screens
from processing.verdict import NO_HEART_SOUNDS
from storage import Session

CONCLUSIVE = ("normal", "refer")
NOT_SCREENED = "not screened"
HEART_SOUNDS, RHYTHM, LUNGS = "Heart sounds", "Rhythm", "Lungs"
# A reader takes it that each was done, unless told otherwise.
IF_ABSENT = {
    HEART_SOUNDS: NO_HEART_SOUNDS,
    RHYTHM: "No beats were read, from an ECG or from the heart sounds",
    LUNGS: "Nothing was recorded from the back or the sides",
}


@dataclass(frozen=True)
class ScreenLine:
    title: str
    answer: str  # its verdict, or NOT_SCREENED
    reasons: tuple[str, ...]

    @property
    def is_unasked(self) -> bool:
        """Lungs that nobody recorded are no warning, or every front-only jacket would get one."""
        return (self.title, self.answer) == (LUNGS, NOT_SCREENED)

    @property
    def is_left_open(self) -> bool:
        return self.answer not in CONCLUSIVE and not self.is_unasked


def every_line(screens: Screens) -> list[ScreenLine]:
    """Even where nothing at all was screened."""
    lines = {title: ScreenLine(title, NOT_SCREENED, (why,)) for title, why in IF_ABSENT.items()}
    for title, screen in screens.by_title().items():
        lines[title] = ScreenLine(title, screen.verdict, screen.reasons)
    return list(lines.values())


def screen_lines(screens: Screens) -> list[ScreenLine]:
    """Empty if there is no screen at all: the analysis's own reasons then say why."""
    return every_line(screens) if screens.by_title() else []


def age_caveat(screens: Screens, session: Session) -> str | None:
    """An infant's dangerous rate is an adult's usual one."""
    if screens.rhythm and screens.rhythm.verdict == "normal" and not session.knows_age:
        return "no age is given, so a rate that is too slow for a child would pass"
    return None
