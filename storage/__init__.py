"""The session file, and import and export of other formats."""

from storage.answer import Answer, Screening
from storage.gaps import Span
from storage.inputs import read_input
from storage.patient import Patient
from storage.privacy import anonymous
from storage.session import Channel, Flag, Marker, Session, Take
from storage.session_writer import save_session

__all__ = [
    "Answer",
    "Channel",
    "Flag",
    "Marker",
    "Patient",
    "Screening",
    "Session",
    "Span",
    "Take",
    "anonymous",
    "read_input",
    "save_session",
]
