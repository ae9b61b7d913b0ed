"""Read the HDF5 session file. `docs/formats.md` describes it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import TypeVar, get_args

import h5py
from pydantic import TypeAdapter, ValidationError

from jacket_config import JacketError
from storage import limits, take_group
from storage.answer import Answer, Screening, Verdict
from storage.origin import Origin
from storage.patient import Patient
from storage.session import Session
from storage.take_group import from_stored, get_text

FORMAT = "auscultation-jacket-session"
FORMAT_VERSION = 3  # each only adds to the one before
SESSION_SUFFIXES = (".h5", ".hdf5")
MAX_TABLE_BYTES = 256_000_000
HDF5_ERRORS = (OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError)
SCREENINGS = TypeAdapter(tuple[Screening, ...])
ANSWER = TypeAdapter[Answer | None](Answer | None)

Stored = TypeVar("Stored")


def read_session(path: Path) -> Session:
    """The whole session, or as much as is on disk of one that is being recorded."""
    with opened(path) as file:
        groups = take_groups(file)
        extra = [file["twelve_lead"]] if "twelve_lead" in file else []
        counts = checked_counts(path, groups + extra)
        takes = tuple(map(take_group.read_take, groups + extra, counts))
        return Session(
            takes=takes[: len(groups)],
            patient=read_patient(file),
            verdict=get_text(file, "verdict") or None,
            twelve_lead=takes[-1] if extra else None,
            icg={name: float(v) for name, v in file["icg"].attrs.items() if math.isfinite(v)},
            origin=Origin(
                is_doubtful=bool(file.attrs.get("joined_in_doubt")),
                is_lossy=bool(file.attrs.get("lossy")),
            ),
            screenings=read_screenings(file),
            answer=read_answer(file),
        )


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """A session of a known version that refers to no other file, for reading."""
    limits.check_file(path)
    try:
        # Given a file object, HDF5 takes no lock, so a recorder and a reader never clash.
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            _check_format(path, file)
            _check_contents(path, file)
            yield file
    except (*HDF5_ERRORS, ArithmeticError) as error:
        if isinstance(error, OSError) and error.errno:  # of the drive, not of the file
            raise limits.unreadable(path, error) from None
        if not _is_hdf5(path):
            raise JacketError(f"{path} is not a session. Check the file's name.") from None
        raise limits.damaged(path, "it cannot be read as a session") from None


def take_groups(file: h5py.File) -> list[h5py.Group]:
    takes = file["takes"]
    return [takes[str(index)] for index in range(len(takes))]


def _is_hdf5(path: Path) -> bool:
    """Or was, before a crash or a bad copy zeroed its start."""
    with path.open("rb") as file:
        return file.read(4) in (b"\x89HDF", bytes(4))


def _check_format(path: Path, file: h5py.File) -> None:
    if get_text(file, "format") != FORMAT:
        raise JacketError(
            f"{path} is an HDF5 file of another program, not a jacket session. "
            "Save the recording as WAV or EDF from that program."
        )
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        raise JacketError(
            f"{path} is in session format version {version}, newer than version "
            f"{FORMAT_VERSION}, which this program reads. Update jacket."
        )


def _check_contents(path: Path, file: h5py.File) -> None:
    names: list[str] = []
    file.visit_links(names.append)  # follows none but plain links
    for name in names:
        item = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
        is_dataset = isinstance(item, h5py.Dataset)
        if item is None or (is_dataset and (item.external or item.is_virtual)):
            raise JacketError(
                f"{path} refers to data in another place (at {name!r}), which a session never "
                "does. Ask the sender for the file as it was recorded."
            )
        if is_dataset and not name.endswith("/samples"):
            limits.check_limit(path, item.nbytes, MAX_TABLE_BYTES, f"bytes in {name!r}")
    limits.check_limit(path, len(file["takes"]), limits.MAX_TAKES, "takes")


def checked_counts(path: Path, groups: list[h5py.Group]) -> list[int]:
    counts = [take_group.sample_count(group) for group in groups]
    total = 0
    for group, count in zip(groups, counts, strict=True):
        samples = group["samples"]
        _, channels = samples.shape
        limits.check_take(path, channels, count, float(group.attrs["rate_hz"]))
        if samples.dtype.kind != "f" or len(group["channels"]) != channels:
            raise ValueError("a take's samples do not match its channels")
        total += channels * count
    limits.check_limit(path, total, limits.MAX_SESSION_SAMPLES, "samples")
    return counts


def read_patient(file: h5py.File) -> Patient:
    group = file["patient"]
    known = [each.name for each in fields(Patient) if each.name in group]
    values = {name: from_stored(group[name][()]) for name in known}
    try:
        return TypeAdapter(Patient).validate_python(values)
    except ValidationError as error:  # whose own text would show the patient's details
        raise ValueError(f"the patient's {error.errors()[0]['loc'][0]} is not valid") from None


def read_screenings(file: h5py.File) -> tuple[Screening, ...]:
    """An older format has the last verdict alone, which then stands for the first."""
    verdict = get_text(file, "verdict")
    older = f'[{{"verdict": "{verdict}"}}]' if verdict in get_args(Verdict) else "[]"
    return _read_json(file, "screenings", SCREENINGS, older)


def read_answer(file: h5py.File) -> Answer | None:
    return _read_json(file, "answer", ANSWER, "null")


def _read_json(file: h5py.File, name: str, adapter: TypeAdapter[Stored], absent: str) -> Stored:
    try:
        return adapter.validate_json(from_stored(file[name][()]) if name in file else absent)
    except (ValidationError, JacketError):  # whose own text could show the clinician's note
        raise ValueError(f"its {name} cannot be read") from None
