"""What stands beside the one verdict, alike in the commands, the inbox and the terminal UI."""

from collections.abc import Iterable, Sequence

from jacket_report.screen_lines import CONCLUSIVE, ScreenLine
from processing.results import LungScreen, RhythmScreen, Screen, Screens
from processing.summary import Record


def answers_in(screens: Record) -> Screens:
    """From the JSON's `screens`, which workers return and the inbox stores. It has no strips."""
    answers = {
        key: (screen["verdict"], screen["score"], tuple(screen["reasons"]))
        for key, screen in screens.items()
        if screen
    }
    rhythm = RhythmScreen(*answers.pop("rhythm")) if "rhythm" in answers else None
    lungs = LungScreen(*answers.pop("lungs")) if "lungs" in answers else None
    heart_sounds = Screen(*answers["heart_sounds"]) if answers else None
    return Screens(heart_sounds, rhythm, lungs)


def caveat(verdict: str | None, lines: Sequence[ScreenLine]) -> str:
    """What a `normal` leaves open, as in `rhythm not screened`. Empty if there is nothing."""
    titles = [line.title.lower() for line in lines if line.is_left_open]
    return f"{' and '.join(titles)} not screened" if verdict == "normal" and titles else ""


def change_of_verdict(last_verdict: str | None, verdict: str | None) -> str:
    """Empty if there is none. A patient who is newly referred may have gone home."""
    if last_verdict in (None, verdict):
        return ""
    advice = " Call the patient back." * (verdict == "refer")
    return f"Changed: the last verdict for this visit was {last_verdict}.{advice}"


def further_findings(findings: Iterable[Record], screens: Screens) -> list[str]:
    """Their texts, but for the rhythm's, which would repeat the screen's line or contradict it.

    Where the screen could not tell, an irregular rhythm is still worth knowing of.
    """
    is_answered = screens.rhythm and screens.rhythm.verdict in CONCLUSIVE
    return [
        each["text"]
        for each in findings
        if each["kind"] != "rhythm"
        or (each["values"]["category"] == "irregular" and not is_answered)
    ]
