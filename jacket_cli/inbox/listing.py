"""The inbox as a clinician reads it: referrals first, each with the patient's earlier results."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Literal

from jacket_cli.inbox.deliveries import split_site
from jacket_cli.inbox.ledger import Entry, RecordingResult
from jacket_report.screen_lines import HEART_SOUNDS, NOT_SCREENED, RHYTHM, ScreenLine, every_line
from jacket_report.verdict_words import answers_in, caveat, change_of_verdict

ItemStatus = Literal["refer", "inconclusive", "failed", "waiting", "normal"]
URGENCY: tuple[ItemStatus, ...] = ("refer", "inconclusive", "failed", "waiting", "normal")
STRESSES: dict[str, ItemStatus | None] = {"normal": None, "refer": "refer"}
ARRIVING = "It may still be arriving."
BEFORE_RHYTHM = "An older release analysed it"
DATE_TO_END = re.compile(r"(?<=[^\W_])[\W_]+(19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d(?!\d).*")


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

    @property
    def when(self) -> datetime:
        return self.result.recorded_at or self.received_at

    @property
    def calls_for_alert(self) -> bool:
        return self.status == "refer" and not self.same_as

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
        others = [
            result.error,
            *result.warnings,
            self.same_as and f"The same recording as {self.same_as}",
            earlier and f"Earlier: {earlier}",
        ]
        return [
            *[Remark(change, "refer" if self.status == "refer" else None)] * bool(change),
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
            **result.model_dump(include={"screens", "last_verdict"}),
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
        history = histories.setdefault(item.patient.casefold(), [])
        earlier = [each for each in history if _may_be_one_person(each.result, item.result)]
        earlier = [each for each in earlier if not _is_copy(item, of=each)]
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
    patient = (result.patient_code or result.patient_name).strip() or _patient_in_name(
        entry, result
    )
    status = result.verdict or "failed"
    return Item(name, status, result, entry.received_at, entry.key, patient, entry.same_as)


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


def _patient_in_name(entry: Entry, result: RecordingResult) -> str:
    """A name without its site and date, within its own folder or sender: many say `test.wav`."""
    path = PurePosixPath(result.attachment or entry.name)
    subject = DATE_TO_END.sub("", split_site(path.stem.removesuffix("_*"))[0]).strip("_*")
    origin = PurePosixPath(result.sender or entry.name) if result.attachment else path.parent
    return str(origin if subject == origin.name else origin / subject)


def _may_be_one_person(first: RecordingResult, second: RecordingResult) -> bool:
    """Two clinics can hand out the same code."""
    names = {" ".join(each.patient_name.casefold().split()) for each in (first, second)}
    return len(names - {""}) <= 1
