"""What an EDF file says of the analysis."""

from collections.abc import Iterator
from dataclasses import replace

from processing.results import Analysis, TakeAnalysis
from storage import Flag, Take
from storage.annotations import Annotation


def take_notes(take: Take) -> Iterator[Annotation]:
    yield from (Annotation(0, None, f"Note: {text}") for text in take.cautions)
    if not all(channel.unit for channel in take.channels):  # viewers expect microvolts
        yield Annotation(0, None, "Note: if flat, fit amplitude to pane")


def with_contact(take: Take, result: TakeAnalysis) -> Take:
    """Flag what the analysis found, and the whole of a channel that makes poor contact."""
    contacts = {each.name: each.contact for each in result.channels}
    channels = []
    for channel in take.channels:
        contact = contacts.get(channel.name)
        flags = [*channel.flags, *(contact.flags if contact else ())]
        flags = [flag for flag in flags if flag.cause != "gaps"]  # which have their own note
        if contact and contact.state == "poor":
            flags.append(Flag((0, take.duration_s), contact.cause or "noise"))
        channels.append(replace(channel, flags=tuple(dict.fromkeys(flags))))
    return replace(take, channels=tuple(channels))


def verdict_notes(analysis: Analysis) -> Iterator[Annotation]:
    score = "" if analysis.score is None else f" (score {analysis.score:.2f})"
    yield Annotation(0, None, f"Verdict: {analysis.verdict}{score}")
    yield from (Annotation(0, None, f"Reason: {reason}") for reason in analysis.reasons)
    yield Annotation(0, None, "Note: research aid, not a medical device")


def beat_notes(result: TakeAnalysis) -> Iterator[Annotation]:
    for peak_s in result.beats.peaks_s if result.beats else ():
        yield Annotation(float(peak_s), None, "R")
    for cycle in result.timing.cycles:
        yield Annotation.over(cycle.s1_s, "S1")
        yield Annotation.over(cycle.s2_s, "S2")
