"""One patient's visit: which takes are still to come, and every change to its file."""

import re
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Literal, Self

import processing
from acquisition import Recorder
from acquisition.automatic_gain import automatic_gain_warning
from jacket_config import JacketError
from jacket_config.protocol import PlannedTake
from jacket_report import export, write_report
from jacket_report.exports import EVERYTHING, plan
from processing.results import Analysis, TakeAnalysis
from storage import Answer, Flag, Patient, Session, Take, read_input
from storage.answer import with_result
from storage.session_writer import update_session
from tui.words import channels_to_mend, some_of

COMPLETE_SHARE = 0.9  # of the planned time; a shorter take was cut off
MAX_CODE_IN_NAME = 24


@dataclass(eq=False)
class Step:
    planned: PlannedTake
    state: Literal["waiting", "kept", "skipped"] = "waiting"
    replaces: int | None = None  # a take that was cut off, to be set aside for this one


@dataclass(frozen=True)
class Advice:
    keep: bool
    text: str
    flawed: bool = False  # worth keeping, perhaps, but a sensor did badly


@dataclass(frozen=True)
class VisitResult:
    session: Session  # with the verdict that was shown before
    analysis: Analysis
    warning: str | None = None


class Visit:
    """Methods that touch the file are slow, and run in workers, one at a time."""

    def __init__(self, folder: Path, patient: Patient, protocol: Sequence[PlannedTake]) -> None:
        self.folder = folder
        self.patient = patient
        self.protocol = protocol
        self.steps = [Step(planned) for planned in protocol]
        self.path: Path | None = None  # until the first take starts
        self.tapped = False  # the operator has been asked for a check by tapping
        self._is_corrected = False  # in a way that may change the verdict
        self._file = threading.Lock()

    @classmethod
    def reopen(cls, path: Path, protocol: Sequence[PlannedTake]) -> Self:
        session = read_input(path)
        visit = cls(path.parent, session.patient, protocol)
        visit.path = path
        unused = {index: take for index, take in enumerate(session.takes) if not take.set_aside}
        for step in visit.steps:
            named = [index for index, take in unused.items() if take.name == step.planned.name]
            whole = [index for index in named if _is_complete(unused[index], step.planned)]
            if whole:
                step.state = "kept"
                del unused[whole[0]]
            elif named:
                step.replaces = named[0]
                del unused[named[0]]
        return visit

    @property
    def step(self) -> Step | None:
        """The take to record next."""
        return next((step for step in self.steps if step.state == "waiting"), None)

    @property
    def missing(self) -> list[str]:
        """The takes of the protocol of which no complete one is kept."""
        kept = {step.planned.name for step in self.steps if step.state == "kept"}
        return list(dict.fromkeys(s.planned.name for s in self.steps if s.planned.name not in kept))

    def plan_another(self, planned: PlannedTake) -> None:
        """Record only this take next, beside those that are kept."""
        waiting = (s for s in self.steps if s.state != "kept" and s.planned == planned)
        step = next(waiting, Step(planned))
        for each in self.steps:
            each.state = "kept" if each.state == "kept" else "skipped"
        step.state = "waiting"
        self.steps += [step] * (step not in self.steps)

    def start_take(self, recorder: Recorder, planned: PlannedTake) -> int:
        """Gives the index of the take in the session."""
        with self._file:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            stem = file_stem(self.patient, datetime.now())
            path = self.path or next(
                p for p in _numbered(self.folder, stem, ".h5") if not p.exists()
            )
            recorder.start_take(
                path, planned.name, planned.duration_s, patient=self.patient, append=bool(self.path)
            )
            self.path = path
        take = recorder.status().take
        assert take
        return take.index

    def check_take(self, index: int, planned: PlannedTake) -> Advice:
        """Judge a saved take, and store its contact flags."""
        with self._file:
            take = read_input(self._saved).takes[index]
            (result,) = processing.check(Session((take,), self.patient))
            update_session(self._saved, flags={index: _flags(result)})
        if not _is_complete(take, planned):
            length = f"{take.duration_s:.0f} s of {planned.duration_s:g}"
            return Advice(False, f"Repeat this take: it was stopped after {length}.")
        notes = [*_gap_note(take, result), *filter(None, [automatic_gain_warning(take)])]
        poor = any(channel.contact.state == "poor" for channel in result.channels)
        return Advice(result.complete, " ".join([result.advice, *notes]), poor or bool(notes))

    def keep(self, step: Step) -> None:
        if step.replaces is not None:
            self.set_aside(step.replaces)
        step.state, step.replaces = "kept", None

    def set_aside(self, index: int) -> None:
        with self._file:
            update_session(self._saved, set_aside=index)

    def correct(self, patient: Patient) -> None:
        with self._file:
            update_session(self._saved, patient=patient)
        self._is_corrected |= patient.bearing != self.patient.bearing
        self.patient = patient

    def read(self) -> Session:
        return read_input(self._saved)

    def analyze(self, model: Path | None = None) -> VisitResult:
        """Also notes the result in the file, for the list of visits and the clinic's tally."""
        with self._file:
            session = self.read()
            analysis = processing.analyze(session, model=model)
            repeated = bool(session.verdict) and not self._is_corrected
            screenings = with_result(session.screenings, analysis.screening, repeated)
            try:
                if screenings != session.screenings:
                    update_session(self._saved, screenings=screenings)
                self._is_corrected = False
            except JacketError as error:  # a read-only archive can still be reviewed
                return VisitResult(session, analysis, f"The verdict was not saved. {error}")
        return VisitResult(session, analysis)

    def answer(
        self, answer: Answer | None, old: Answer | None, model: Path | None
    ) -> Answer | None:
        """Stores it in place of `old`, beside the first result. None withdraws that."""
        if not self.read().verdict:
            self.analyze(model)
        with self._file:
            session = self.read()
            if session.answer != old:
                raise JacketError(
                    "Another answer was stored meanwhile. Press Esc, and open this form again."
                )
            answer = answer and answer.on(session.screenings, old)
            update_session(self._saved, answer=answer or False)
        return answer

    def export(self, result: VisitResult) -> list[Path]:
        """The report and the EDF files, under names that no earlier export has."""
        folder = self.folder / "exports"
        with self._file:
            folder.mkdir(mode=0o700, exist_ok=True)
            edf = next(
                path
                for path in _numbered(folder, self._saved.stem, ".edf")
                if not path.with_suffix(".html").exists()
                and not any(part.path.exists() for part in plan(result.session, path, EVERYTHING))
            )
            write_report(result.session, result.analysis, edf.with_suffix(".html"))
            files = export(result.session, result.analysis, edf)
        return [edf.with_suffix(".html"), *files]

    @property
    def _saved(self) -> Path:
        assert self.path, "nothing has been recorded"
        return self.path


def file_stem(patient: Patient, now: datetime) -> str:
    """The time and the code, unless the code could be a name or holds a part of one."""
    code = patient.code.casefold()
    named = any(word in code for word in re.findall(r"[^\W\d]{2,}", patient.name.casefold()))
    if named or not code.isascii() or not re.fullmatch(r"[a-z]{0,4}[^a-z]*\d[^a-z]*[a-z]?", code):
        return f"{now:%Y-%m-%d_%H%M}"
    safe = re.sub(r"[^A-Za-z0-9]+", "-", patient.code).strip("-")
    return f"{now:%Y-%m-%d_%H%M}_{safe[:MAX_CODE_IN_NAME]}"


def _numbered(folder: Path, stem: str, suffix: str) -> Iterator[Path]:
    yield folder / f"{stem}{suffix}"
    yield from (folder / f"{stem}_{number}{suffix}" for number in count(2))


def is_long_enough(duration_s: float, planned: PlannedTake) -> bool:
    return duration_s >= COMPLETE_SHARE * planned.duration_s


def _is_complete(take: Take, planned: PlannedTake) -> bool:
    return not take.interrupted and is_long_enough(take.duration_s, planned)


def _flags(result: TakeAnalysis) -> dict[str, tuple[Flag, ...]]:
    return {channel.name: channel.contact.flags for channel in result.channels}


def _gap_note(take: Take, result: TakeAnalysis) -> list[str]:
    """Of the channels that the advice does not name already."""
    contacts = {each.name: each.contact for each in result.channels}
    named = channels_to_mend(contacts) if result.remedy else []
    names = [each.name for each in take.channels if each.gaps_s and each.name not in named]
    return [f"Samples are missing from {some_of(names)}."] if names else []
