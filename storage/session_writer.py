"""Create and change session files. A change is made to a copy, which then replaces the file."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Literal

import h5py

from jacket_config import JacketError
from storage.answer import Answer, Screening
from storage.hdf5_output import hdf5_output
from storage.output import cannot_write, check_writable, writing
from storage.patient import Patient
from storage.session import Flag, Session, Take
from storage.session_file import (
    ANSWER,
    FORMAT,
    FORMAT_VERSION,
    SCREENINGS,
    opened,
    read_screenings,
    take_groups,
)
from storage.systems import patiently
from storage.take_group import (
    NO_ROOM,
    Room,
    channel_names,
    set_text,
    to_stored,
    write_flags,
    write_take,
)

LOCK_WAIT_S = 2.0  # enough for another edit to end, though not for a recording


def save_session(session: Session, path: Path | str, *, force: bool = False) -> None:
    """Write a session file, whole or not at all, readable by its owner only.

    Args:
        session: Its samples are stored as float32.
        path: The file, by convention ending in `.h5`. Its folder must exist.
        force: Replace an existing file, though never one that is being recorded.

    Raises:
        JacketError: The file exists, is in use or cannot be written.
    """
    path = Path(path)
    check_writable(path, force)
    with locked(path), writing(path, force) as temporary, hdf5_output(temporary, "w") as file:
        _write_session(file, session)


def update_session(
    path: Path | str,
    *,
    patient: Patient | None = None,
    screenings: Sequence[Screening] | None = None,
    answer: Answer | Literal[False] | None = None,
    set_aside: int | None = None,
    flags: Mapping[int, Mapping[str, Sequence[Flag]]] | None = None,
    twelve_lead: Take | None = None,
    icg: Mapping[str, float] | None = None,
) -> None:
    """Replace the parts that are given. `set_aside` and `flags` index `Session.takes`.

    The last of the `screenings` gives the verdict. An `answer` of False withdraws the stored one.
    """
    path = Path(path)
    with opened(path):  # a missing session is an error here, not a new file
        pass
    with locked(path), editing(path) as file:
        write_details(file, patient, twelve_lead, icg)
        if set_aside is not None:
            take_groups(file)[set_aside].attrs["set_aside"] = 1
            _outdate_verdict(file)
        if screenings:
            _write_json(file, "screenings", SCREENINGS.dump_json(tuple(screenings)))
            set_text(file, "verdict", screenings[-1].verdict)
        if answer is not None:
            _write_json(file, "answer", ANSWER.dump_json(answer or None))
        for index, by_name in (flags or {}).items():
            group = take_groups(file)[index]
            write_flags(group, [by_name.get(name, ()) for name in channel_names(group)])


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep every other writer out. The system lets go when the process ends, however it does."""
    from filelock import FileLock, Timeout

    check_writable(path, force=True)
    target = path.resolve()
    lock = FileLock(target.with_name(f".{target.name}.lock"), mode=0o600, thread_local=False)
    try:
        lock.acquire(timeout=LOCK_WAIT_S)
    except Timeout:
        raise JacketError(
            f"{path} is in use: another program is recording into it or changing it. "
            "Wait until that ends, or choose another file."
        ) from None
    except OSError as error:
        raise cannot_write(path, error) from None
    try:
        yield
    finally:
        with suppress(OSError):  # filelock notices when a rival locks a file that has gone
            Path(lock.lock_file).unlink()
        lock.release()


@contextmanager
def editing(path: Path) -> Iterator[h5py.File]:
    """A copy of the session, or a new one, which becomes `path` on success. Hold `locked`."""
    exists = path.exists()
    with writing(path, force=exists) as temporary:
        if exists:
            with opened(path):
                pass
            patiently(lambda: shutil.copyfile(path, temporary))
        with hdf5_output(temporary, "r+" if exists else "w") as file:
            if not exists:
                _write_session(file, Session())
            yield file


def add_take(file: h5py.File, take: Take, room: Room = NO_ROOM) -> h5py.Group:
    """Append a take, which makes the stored verdict out of date."""
    group = file["takes"].create_group(str(len(file["takes"])))
    write_take(group, take, room)
    _outdate_verdict(file)
    return group


def _outdate_verdict(file: h5py.File) -> None:
    """An older format has the verdict alone, and a referral must not be forgotten with it."""
    _write_json(file, "screenings", SCREENINGS.dump_json(read_screenings(file)))
    set_text(file, "verdict", "")


def _write_json(file: h5py.File, name: str, text: bytes) -> None:
    file.pop(name, None)
    if text not in (b"null", b"[]"):
        file[name] = to_stored(text.decode())
    file.attrs["format_version"] = FORMAT_VERSION  # an older file is a valid newer one


def _write_session(file: h5py.File, session: Session) -> None:
    set_text(file, "format", FORMAT)
    file.attrs["format_version"] = FORMAT_VERSION
    file.attrs["joined_in_doubt"] = int(session.origin.is_doubtful)
    file.attrs["lossy"] = int(session.origin.is_lossy)
    file.create_group("takes")
    write_details(file, session.patient, session.twelve_lead, session.icg)
    for take in session.takes:
        add_take(file, take)
    set_text(file, "verdict", session.verdict or "")
    _write_json(file, "screenings", SCREENINGS.dump_json(session.screenings))
    _write_json(file, "answer", ANSWER.dump_json(session.answer))


def write_details(
    file: h5py.File,
    patient: Patient | None,
    twelve_lead: Take | None,
    icg: Mapping[str, float] | None,
) -> None:
    """Replace those that are not None."""
    if patient is not None:
        group = _fresh_group(file, "patient")
        for name, value in asdict(patient).items():
            if value is not None:
                group[name] = to_stored(value)
    if twelve_lead is not None:
        write_take(_fresh_group(file, "twelve_lead"), twelve_lead)
    if icg is not None:
        _fresh_group(file, "icg").attrs.update({name: float(icg[name]) for name in icg})


def _fresh_group(file: h5py.File, name: str) -> h5py.Group:
    file.pop(name, None)
    return file.create_group(name)
