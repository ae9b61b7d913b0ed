"""A session with nothing left that could identify its patient."""

import re
from dataclasses import replace

from jacket_config import load_layout
from storage.names import standard_lead
from storage.session import Channel, Marker, Session, Take

# Only names from a closed list can be known to say nothing about a person.
PLAIN_TAKE_NAMES = ("breathing", "expiration", "inspiration")
PLAIN_CAUSES = ("silent", "off_body", "friction", "clipping", "hum", "noise", "duplicate", "gaps")
_PLAIN_UNIT = re.compile(r"[munµ]?V|%|mmHg|bpm|Ohm|degC")


def anonymous(session: Session) -> Session:
    """A copy with no patient details, readings, dates, device names or free text.

    It keeps the signals, their sites, gaps and flags, the times of markers, and the clinician's
    answer without its note and date. Speech that a stethoscope picked up stays in the samples.
    Call it before the analysis, whose sentences can quote the session. Until it is saved, the copy
    also keeps what the verdict needs of the age.
    """
    takes = [
        _anonymous_take(take, take.name if take.name in PLAIN_TAKE_NAMES else f"take{number}")
        for number, take in enumerate(session.takes, start=1)
    ]
    twelve_lead = session.twelve_lead and _anonymous_take(session.twelve_lead, "12-lead")
    # An infant's dangerous rate is an adult's usual one, so the limits must outlive the age.
    limits = replace(session.safe_range, wording="this patient", caveat="")
    return Session(
        takes=tuple(takes),
        twelve_lead=twelve_lead,
        rate_limits=limits if session.knows_age else None,
        removed_age_years=session.age_years,
        origin=session.origin.anonymous(),
        screenings=session.screenings,
        answer=session.answer and session.answer.anonymous(),
    )


def _anonymous_take(take: Take, name: str) -> Take:
    return replace(
        take,
        name=name,
        channels=tuple(_anonymous_channel(each, n) for n, each in enumerate(take.channels, 1)),
        started_at=None,
        markers=tuple(Marker(marker.time_s, "marker") for marker in take.markers),
        clocks=(),  # a device's name can be its owner's
        source="simulator" if take.source == "simulator" else "file",
    )


def _anonymous_channel(channel: Channel, number: int) -> Channel:
    is_plain = load_layout().find(channel.name) or standard_lead(channel.name)
    return replace(
        channel,
        name=channel.name if is_plain else f"other {number}",
        unit=channel.unit if _PLAIN_UNIT.fullmatch(channel.unit) else "",
        flags=tuple(flag for flag in channel.flags if flag.cause in PLAIN_CAUSES),
    )
