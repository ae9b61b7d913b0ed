"""The inbox as a clinician reads it: referrals first, each with the patient's earlier results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time
from pathlib import Path, PurePosixPath
from typing import Literal

from jacket_cli.inbox.deliveries import MAIL_SUFFIX
from jacket_cli.inbox.ledger import Entry, RecordingResult
from jacket_report.screen_lines import HEART_SOUNDS, NOT_SCREENED, RHYTHM, ScreenLine, every_line
from jacket_report.verdict_words import answers_in, caveat, change_of_verdict
from storage import Patient
from storage.identity.file_name import parse_name, plain
from storage.identity.one_patient import identifiers

ItemStatus = Literal["refer", "inconclusive", "failed", "waiting", "normal"]
URGENCY: tuple[ItemStatus, ...] = ("refer", "inconclusive", "failed", "waiting", "normal")
STRESSES: dict[str, ItemStatus | None] = {"normal": None, "refer": "refer"}
ARRIVING = "It may still be arriving."
BEFORE_RHYTHM = "An older release analysed it"
PARTIAL_S = 3600  # for so long after its last file, a visit may still be arriving


@dataclass(frozen=True)
class Remark:
    text: str
    stress: ItemStatus | None = None  # it stands out as this status does


@dataclass(frozen=True)
class Item:
    """One line of the list."""

    name: str
    status: ItemStatus
    result: RecordingResult
    received_at: datetime
    key: str = ""  # of its entry, if it has one
    patient: str = ""
    same_as: str | None = None
    is_stalled: bool = False  # it waits for more than time to pass
    earlier: tuple["Item", ...] = ()  # the latest first
    identifier: str = ""  # what ties it to other visits; empty if nothing does
    awaited: tuple[str, ...] = ()  # the sites that could still overturn a `normal`
    was_referred: bool = False

    @property
    def title(self) -> str:
        return "NORMAL SO FAR" if self.awaited else self.status.upper()

    @property
    def news(self) -> str:
        """The mark for one that arrived in this run."""
        return "  (updated)" if self.was_referred else "  (new)"

    @property
    def age_s(self) -> float:
        return (datetime.now().astimezone() - self.received_at).total_seconds()

    @property
    def when(self) -> datetime:
        return self.result.recorded_at or self.received_at

    @property
    def dated(self) -> str:
        """Says what the time is that of, unless it is the recording's."""
        if self.result.dated_by == "name" and self.when.time() == time():
            return f"{self.when:%Y-%m-%d}"
        source = (
            "saved " * (self.result.dated_by == "file") if self.result.recorded_at else "received "
        )
        return f"{source}{self.when:%Y-%m-%d %H:%M}"

    @property
    def calls_for_alert(self) -> bool:
        return self.status == "refer" and not (self.same_as or self.was_referred)

    @property
    def screens(self) -> list[ScreenLine]:
        result = self.result
        if result.screens is not None:
            return every_line(answers_in(result.model_dump()["screens"]))
        if result.verdict is None:
            return []
        why = BEFORE_RHYTHM + ": use --rescreen" * result.needs_rescreening
        return [
            ScreenLine(HEART_SOUNDS, result.verdict, result.reasons),
            ScreenLine(RHYTHM, NOT_SCREENED, (why,)),
        ]

    @property
    def remarks(self) -> list[Remark]:
        """What to say beneath the name."""
        result = self.result
        change = change_of_verdict(result.last_verdict, result.verdict)
        earlier = ", ".join(map(_in_brief, self.earlier))
        awaited = f"The visit may still be arriving: {', '.join(self.awaited)} not yet heard"
        others = [
            result.error,
            result.joined and f"Joined: {', '.join(result.joined)}",
            *result.warnings,
            self.same_as and f"The same recording as {self.same_as}",
            earlier and f"Earlier: {earlier}",
        ]
        return [
            *[Remark(change, "refer" if self.status == "refer" else None)] * bool(change),
            *[Remark(awaited, "inconclusive")] * bool(self.awaited),
            *(_screen_remark(line) for line in self.screens if not line.is_unasked),
            *(Remark(text) for text in others if text),
        ]

    def to_json(self, output: Path) -> dict[str, object]:
        result = self.result
        record: dict[str, object] = {"input": self.name, "status": self.status}
        if result.verdict is None:
            return record | {"error": result.error}
        return record | {
            **result.model_dump(include={"verdict", "score", "reasons", "warnings", "model"}),
            **result.model_dump(include={"screens", "last_verdict", "dated_by", "joined"}),
            "awaited": list(self.awaited),
            "updated": self.was_referred,
            "patient": self.patient,
            "recorded_at": result.recorded_at and result.recorded_at.isoformat(),
            "received_at": self.received_at.isoformat(timespec="seconds"),
            "report": result.report and str(output / result.report),
            "report_error": result.error,
            "same_as": self.same_as,
            "earlier": [
                {
                    "input": each.name,
                    "date": each.when.date().isoformat(),
                    "verdict": each.status,
                    "score": each.result.score,
                    **each.result.model_dump(include={"screens"}),
                }
                for each in self.earlier
            ],
        }


def list_items(entries: Iterable[Entry], waiting: Mapping[str, str | None]) -> list[Item]:
    """The most urgent first, and within each status the latest to arrive.

    `waiting` says what holds each delivery up, or None if it only has to settle.
    """
    items = []
    histories: dict[str, list[Item]] = {}
    arrived = [_item(entry, result) for entry in entries for result in entry.results]
    for item in sorted(arrived, key=lambda item: (item.when, item.received_at)):
        history = histories.setdefault(item.identifier, []) if item.identifier else []
        earlier = [each for each in _of_one_name(item, history) if not _is_copy(item, of=each)]
        items.append(replace(item, earlier=tuple(reversed(earlier))))
        if item.result.verdict and not item.same_as:
            history.append(item)
    now = datetime.now().astimezone()
    for name, why in waiting.items():
        result = RecordingResult(error=why or ARRIVING)
        items.append(Item(name, "waiting", result, now, is_stalled=why is not None))
    return sorted(items, key=lambda item: (URGENCY.index(item.status), now - item.received_at))


def _item(entry: Entry, result: RecordingResult) -> Item:
    name = f"{entry.name}: {result.attachment}" if result.attachment else entry.name
    status: ItemStatus = result.verdict or "failed"
    patient, identifier = _patient(entry, result)
    item = Item(name, status, result, entry.received_at, entry.key, patient, entry.same_as)
    awaited = entry.awaited if status == "normal" and item.age_s < PARTIAL_S else ()
    return replace(item, identifier=identifier, awaited=awaited, was_referred=entry.was_referred)


def _screen_remark(line: ScreenLine) -> Remark:
    reasons = "; ".join(reason.rstrip(".") for reason in line.reasons)
    stress = STRESSES.get(line.answer, "inconclusive")
    return Remark(f"{line.title}: {line.answer}. {reasons}", stress)


def _in_brief(item: Item) -> str:
    """As in `refer 2026-03-09 (rhythm)`."""
    referring = " and ".join(each.title.lower() for each in item.screens if each.answer == "refer")
    note = referring or caveat(item.status, item.screens)
    return f"{item.status} {item.when:%Y-%m-%d}" + f" ({note})" * bool(note)


def _is_copy(item: Item, of: Item) -> bool:
    """A copy keeps the time at which its original was received."""
    same = (item.received_at, item.result.attachment) == (of.received_at, of.result.attachment)
    return same and item.same_as is not None


def _patient(entry: Entry, result: RecordingResult) -> tuple[str, str]:
    """What to call the patient, and an identifier if that is a code or a header's full name."""
    code, name = _identifiers(result)
    if code or name:
        called = result.patient_code if code else result.patient_name
        return called.strip(), code or name * (" " in name)
    # A code in a file's name holds only within its own folder or sender.
    is_mailed = bool(result.attachment) and entry.name.casefold().endswith(MAIL_SUFFIX)
    origin = PurePosixPath(result.sender or entry.name) if is_mailed else None
    origin = origin or PurePosixPath(min(entry.digests)).parent
    stem = PurePosixPath((result.joined or [result.attachment or min(entry.digests)])[0]).stem
    own, folders = parse_name(stem), parse_name(origin.name)
    if own.code:
        within = origin.parent if own.code == folders.code else origin
        return str(within / own.label), str(within / own.code)
    if folders.code and not own.who and not is_mailed:
        return str(origin), str(origin.parent / folders.code)
    if not own.who and own.place and not own.count and origin.name:
        return str(origin), ""
    is_plain = own.names_somebody and not own.count
    label = own.label if is_plain else own.without_site if result.joined else stem
    return str(origin if plain(label) == plain(origin.name) else origin / label), ""


def _identifiers(result: RecordingResult) -> tuple[str, str]:
    return identifiers(Patient(result.patient_code, result.patient_name))


def _of_one_name(item: Item, history: Sequence[Item]) -> list[Item]:
    """Two clinics can hand out the same code. A result with no name may then be either's."""
    names = {_identifiers(each.result)[1] for each in (item, *history)} - {""}
    own = _identifiers(item.result)[1]
    return [e for e in history if len(names) <= 1 or (own and _identifiers(e.result)[1] == own)]
