"""Look through the folder, wait until each delivery is whole, and have it analysed once."""

import hashlib
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from jacket_cli.inbox.deliveries import Delivery, delivery_name, find_deliveries, still_missing
from jacket_cli.inbox.ledger import Entry, Ledger, key_of
from jacket_cli.inbox.listing import PARTIAL_S, Item, list_items
from jacket_cli.inbox.screener import SCRATCH_FOLDER, Screener
from jacket_cli.inbox.worker import Worker
from jacket_config import JacketError
from jacket_config.folders import sessions_folder
from processing.methods import ModelSource, choose
from storage.importers.folder import files_listed_by
from storage.session_file import SESSION_SUFFIXES

HOLD_SETTLES = 24  # times `--settle`: a `normal` that lacks valve sites is listed as waiting


@dataclass
class _Sighting:
    stamp: tuple[object, ...]
    since_s: float  # by our own clock: a copy can carry any date
    done: bool = False


class Inbox:
    def __init__(
        self,
        folder: Path,
        output: Path,
        worker: Worker | Screener,
        settle_s: float,
        retry: bool,
        rescreen: bool = False,
    ) -> None:
        self.hold_s = HOLD_SETTLES * settle_s  # how long a watcher keeps back a partial `normal`
        self.folder, self.output = folder, output
        self.waiting: dict[str, str | None] = {}  # what holds each up; None while it settles
        self._worker, self._settle_s, self._retry = worker, settle_s, retry
        self._rescreen = rescreen
        self._ledger = Ledger(output)
        self._known_at_start = {entry.name for entry in self._ledger.entries.values()}
        self._sightings: dict[str, _Sighting] = {}

    def poll(self) -> Iterator[Entry]:
        """Look through the folder once, giving each new entry as soon as it is safely stored."""
        deliveries = list(find_deliveries(self.folder, skip=self.output))
        earlier, self._sightings, self.waiting = self._sightings, {}, {}
        # All are sighted first, so that they settle together and not behind a long analysis.
        settled = [each for each in deliveries if self._has_settled(each, earlier.get(each.name))]
        self._known_at_start.clear()
        for delivery in settled:
            try:
                if entry := self._take_in(delivery):
                    yield entry
            except (OSError, JacketError) as error:  # not the file's fault, so it is tried again
                self._postpone(delivery, error)

    def items(self) -> list[Item]:
        """A failure leaves the list with its file. A result stays."""
        entries = self._ledger.entries.values()
        shown = (
            each
            for each in entries
            if not each.failed or (self._is_there(each) and each.name not in self.waiting)
        )
        return list_items(shown, self.waiting)

    def state(self) -> object:
        """Differs after a poll that changed the list without giving an entry."""
        now = datetime.now().astimezone()
        ages_s = [(now - e.received_at).total_seconds() for e in self._ledger.entries.values()]
        recent = [sum(age_s < limit_s for age_s in ages_s) for limit_s in (self.hold_s, PARTIAL_S)]
        return dict(self.waiting), set(self._sightings), recent

    def _has_settled(self, delivery: Delivery, earlier: _Sighting | None) -> bool:
        try:
            stamp = delivery.stamp()
            unchanged = earlier is not None and earlier.stamp == stamp
            sighting = earlier if earlier and unchanged else _Sighting(stamp, time.monotonic())
            self._sightings[delivery.name] = sighting
            if delivery.name in self._known_at_start:
                sighting.done = self._is_known(self._own_part(delivery)[1])
            if sighting.done:
                return False
            self.waiting[delivery.name] = missing = still_missing(delivery)
            return not missing and time.monotonic() - sighting.since_s >= self._settle_s
        except OSError as error:
            self._postpone(delivery, error)
            return False

    def _own_part(self, delivery: Delivery) -> tuple[Delivery, dict[str, str]]:
        """With its digests. Where names are reused, the last patient's files may still be there."""
        digests = delivery.digests(self.folder)
        stale = {self.folder / name for name in self._ledger.left_behind(digests)}
        if not stale or any(map(files_listed_by, delivery.files)):  # a header says what is whose
            return delivery, digests
        own = tuple(path for path in delivery.files if path not in stale)
        name = delivery_name(own, self.folder) if own else delivery.name
        return Delivery(name, own), {n: d for n, d in digests.items() if self.folder / n in own}

    def _is_known(self, digests: dict[str, str]) -> bool:
        if not digests:
            return True
        entry = self._ledger.holding(digests, lambda name: (self.folder / name).exists())
        if entry is None or self._is_to_rescreen(entry, digests):
            return False
        return not (self._retry and any(result.error for result in entry.results))

    def _is_to_rescreen(self, entry: Entry, digests: dict[str, str]) -> bool:
        """Only with all of its files: fewer could lack the ECG."""
        is_outdated = any(result.needs_rescreening for result in entry.results)
        return self._rescreen and is_outdated and entry.digests == digests

    def _take_in(self, delivery: Delivery) -> Entry | None:
        sighting = self._sightings[delivery.name]
        own, digests = self._own_part(delivery)
        entry = None if self._is_known(digests) else self._new_entry(own, digests)
        if delivery.stamp() != sighting.stamp:  # it grew while it was being read
            self._ledger.drop_reports(entry.results if entry else ())
            return None
        if entry:
            replaced = [old for old in self._ledger.entries.values() if self._replaces(entry, old)]
            mixed = [old for old in self._ledger.entries.values() if _mixed_in(entry, old)]
            self._ledger.add(entry := entry.succeeding(replaced))
            for old in (*replaced, *mixed):
                self._ledger.remove(old)
        sighting.done = True
        del self.waiting[delivery.name]
        return entry

    def _new_entry(self, delivery: Delivery, digests: dict[str, str]) -> Entry:
        key, copy = key_of(digests), self._as_copy(delivery, digests)
        stored = self._ledger.entries.get(key, copy)
        if stored and self._is_to_rescreen(stored, digests):
            return stored.rescreened(self._worker.screen(delivery, key))
        if copy:
            return copy
        results, now = self._worker.screen(delivery, key), datetime.now().astimezone()
        return Entry(
            name=delivery.name,
            digests=digests,
            received_at=now,
            results=results,
            awaited=delivery.awaited,
        )

    def _as_copy(self, delivery: Delivery, digests: dict[str, str]) -> Entry | None:
        if (original := self._ledger.original(digests)) is None:
            return None
        same_as = original.name if self._is_there(original) else None  # else it has moved
        return original.model_copy(
            update={"name": delivery.name, "digests": digests, "same_as": same_as}
        )

    def _replaces(self, new: Entry, old: Entry) -> bool:
        """Whether `old` is an earlier state of the same visit. A reused name alone is not."""
        if old.key == new.key:
            return False
        if old.failed:
            return old.name == new.name or not old.digests.keys().isdisjoint(new.digests)
        if new.failed:
            return False
        moved = old.received_at == new.received_at and not self._is_there(old)
        recorded_at = old.results[0].recorded_at
        edited = (
            old.name == new.name
            and old.name.casefold().endswith(SESSION_SUFFIXES)
            and new.results[0].dated_by == "recording"  # a name's date is shared by a whole day
            and recorded_at is not None
            and recorded_at == new.results[0].recorded_at
            and old.results[0].patient_code == new.results[0].patient_code
            and old.results[0].patient_name in ("", new.results[0].patient_name)
        )
        return moved or edited or old.digests.items() <= new.digests.items()

    def _is_there(self, entry: Entry) -> bool:
        return any((self.folder / name).exists() for name in entry.digests)

    def _postpone(self, delivery: Delivery, error: OSError | JacketError) -> None:
        cause = str(error)
        if isinstance(error, OSError):
            cause = f"{error.strerror}. Check the drive, its permissions and the free space."
        self.waiting[delivery.name] = cause
        if sighting := self._sightings.get(delivery.name):
            sighting.since_s = time.monotonic()


def _mixed_in(new: Entry, old: Entry) -> bool:
    """Whether `old` joined these files with others that are now kept apart. A referral stays."""
    return new.digests.items() < old.digests.items() and not (old.refers or old.failed)


@contextmanager
def open_inbox(
    folder: Path,
    output: Path | None,
    *,
    settle_s: float,
    method: str | None = None,
    model: ModelSource = None,
    retry: bool = False,
    rescreen: bool = False,
) -> Iterator[Inbox]:
    """`output` gets the reports and the ledger. Nothing is written in `folder` by default."""
    if not folder.is_dir():
        raise JacketError(f"There is no folder {folder}. Create it, or check the path.")
    folder = folder.resolve()
    output = (output or _default_output(folder)).resolve()
    if output == folder:
        raise JacketError("The reports would land among the inputs. Give another --output folder.")
    worker = Worker(Screener(output, *choose(method, model)))
    output.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        lock = FileLock(output / ".lock", timeout=0).acquire()
    except Timeout:
        raise JacketError(f"Another `jacket inbox` is using {output}. Stop it first.") from None
    with lock:
        shutil.rmtree(output / SCRATCH_FOLDER, ignore_errors=True)  # what a kill left
        (output / SCRATCH_FOLDER).mkdir(exist_ok=True)
        try:
            yield Inbox(folder, output, worker, settle_s, retry, rescreen)
        finally:
            worker.stop()
            shutil.rmtree(output / SCRATCH_FOLDER, ignore_errors=True)


def _default_output(folder: Path) -> Path:
    """Away from the share, which would send each patient's report to everybody who fills it."""
    digest = hashlib.sha256(bytes(folder)).hexdigest()[:6]
    return sessions_folder() / "Inbox" / f"{folder.name or 'drive'}-{digest}"
