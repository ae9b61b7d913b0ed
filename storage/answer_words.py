"""What is said of a clinician's answer, alike in the commands, the page and the terminal UI."""

from collections.abc import Iterator, Sequence

from storage.answer import Answer, titles

OVERRULED = "But the clinician found it abnormal: follow their answer."
MISSED = "This patient was not referred: call them back, unless the clinician has seen to it."


def overruled(verdict: str, answer: Answer | None) -> str:
    """Empty unless a patient who is known to be ill is not referred."""
    return OVERRULED if answer and answer.is_abnormal and verdict != "refer" else ""


def answer_line(answer: Answer) -> str:
    return f"Clinician: {answer.summary}."


def answer_lines(answer: Answer) -> Iterator[str]:
    yield answer_line(answer)
    if answer.note:
        yield f"Clinician's note: {answer.note}"
    if answer.original:
        yield f"First screened as {answer.original.summary}."


def waiting_line(awaited: Sequence[str]) -> str:
    return f"The referral waits for an answer on the {titles(awaited)}."
