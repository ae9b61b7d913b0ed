"""Other readings of an input, none of which may refer if it is to be called normal."""

from collections.abc import Iterator
from dataclasses import replace

from processing.contact.electrical import DEAD_S, dead_spans
from storage import Session, Take

REFERS_ALONE = (
    "{} alone would be referred, and the files' names do not show that they are one patient's: "
    "analyse each by itself, or add --one-patient"
)
REFERS_UNPADDED = "It would be referred without the silence at its start and end: cut that off"


def other_readings(session: Session) -> Iterator[tuple[Session, str]]:
    """Each with what to say if it refers."""
    if session.origin.is_doubtful:  # of two people, the healthy one must not outvote the other
        for take in session.kept_takes:
            yield replace(session, takes=(take,)), REFERS_ALONE.format(take.name)
    if (unpadded := tuple(map(_unpadded, session.kept_takes))) != session.kept_takes:
        yield replace(session, takes=unpadded), REFERS_UNPADDED


def _unpadded(take: Take) -> Take:
    """A phone or an editor leaves silence around a sound, which can pass for a dead sensor."""
    if take.source != "file" or len(take.channels) != 1 or take.channels[0].gaps_s:
        return take
    dead = dead_spans(take.samples[0], take.rate_hz)
    start_s = next((end for start, end in dead if start < DEAD_S), 0)
    end_s = next((start for start, end in dead if end > take.duration_s - DEAD_S), take.duration_s)
    if not 0 < end_s - start_s < take.duration_s:
        return take
    first, last = (round(time_s * take.rate_hz) for time_s in (start_s, end_s))
    return replace(take, samples=take.samples[:, first:last])
