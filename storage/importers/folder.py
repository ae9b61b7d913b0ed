"""Which files of a folder are its takes."""

import re
from pathlib import Path

from jacket_config import JacketError
from storage import limits
from storage.importers.lung_names import lung_subject
from storage.importers.physionet import is_circor_patient, read_circor_patient, signal_files
from storage.session_file import SESSION_SUFFIXES

RECORDING_SUFFIXES = (*SESSION_SUFFIXES, ".hea", ".edf", ".bdf", ".wav", ".rf64", ".flac")
# Names that say whose recording a file is: CirCor's, PhysioNet 2016's, and those with a posture.
_SUBJECT_IN_NAME = re.compile(
    r"(\d{4,6})_(?:AV|PV|TV|MV|Phc)(?:_\d)?|([a-i]\d{4,5})|\w+_(\d+)_(?:sup|sit)_(?:Aor|Pul|Tri|Mit)"
)


def recordings_in(folder: Path) -> list[Path]:
    """In natural order, and without the files that another one already stands for."""
    try:
        files = sorted((p for p in folder.glob("[!.]*") if p.is_file()), key=_natural_order)
    except OSError as error:
        raise JacketError(f"Cannot read {folder}: {error.strerror}. Check its rights.") from None
    patients = [path for path in files if _suffix(path) == ".txt" and is_circor_patient(path)]
    recordings = [path for path in files if _suffix(path) in RECORDING_SUFFIXES]
    matches = [_SUBJECT_IN_NAME.fullmatch(path.stem) for path in recordings]
    subjects = [match[1] or match[2] or match[3] for match in matches if match]
    check_one_subject(folder, subjects + [lung_subject(path.stem) or "" for path in recordings])
    limits.check_limit(folder, len(recordings), limits.MAX_TAKES, "recordings")
    covered = _covered(patients, recordings)
    if chosen := patients + [path for path in recordings if path not in covered]:
        return chosen
    raise JacketError(
        f"{folder} holds no recordings. Give a folder with one subject's session, WAV, FLAC, EDF, "
        "BDF or WFDB files directly inside it."
    )


def check_one_subject(folder: Path, subjects: list[str]) -> None:
    different = sorted(set(subjects) - {""})
    if len(different) > 1:
        raise JacketError(
            f"{folder} holds recordings of {len(different)} subjects, such as {different[0]} and "
            f"{different[1]}. Give each subject's file, or a folder for each."
        )


def _covered(patients: list[Path], recordings: list[Path]) -> set[Path]:
    listed = {file.stem for patient in patients for file in read_circor_patient(patient)[1]}
    headers = [path for path in recordings if _suffix(path) == ".hea" and path.stem not in listed]
    wavs = {path.stem for path in recordings if _suffix(path) == ".wav"}
    return {
        *(path for path in recordings if path.stem in listed),
        *(file for header in headers for file in signal_files(header)),
        *(path for path in recordings if _suffix(path) == ".flac" and path.stem in wavs),
    }


def _suffix(path: Path) -> str:
    return path.suffix.casefold()


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name.casefold())
