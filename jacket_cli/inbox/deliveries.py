"""Which files of a folder belong together, and whether all of them have arrived."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from jacket_config import JacketError, load_layout
from jacket_config.layout import LUNG, PCG
from storage.importers.folder import RECORDING_SUFFIXES
from storage.importers.physionet import is_circor_patient, read_circor_patient, signal_files
from storage.session_file import SESSION_SUFFIXES

MAIL_SUFFIX = ".eml"
UNFINISHED_SUFFIXES = (".part", ".partial", ".tmp", ".crdownload", ".download", ".filepart")
LABEL_SUFFIXES = (".tsv", ".atr", ".txt")  # passed over when they bear a recording's name
SYSTEM_NAMES = ("thumbs.db", "desktop.ini", "system volume information", "lost+found", "__macosx")
# A site's name as the last word, but for a repeat's number or a date: 13918_AV_2, ann_2R_0103.
SITE_IN_NAME = re.compile(r"(?:(.*?)[\W_]+)??([^\W_]+)(?:[\W_]\d|((?:[\W_]+\d+)*))")
POSTURE = re.compile(r"[\W_](?:sup|sit)$", re.IGNORECASE)  # before the site, as in 7_sit_Mit


@dataclass(frozen=True)
class Delivery:
    """One subject's recording, or one e-mail."""

    name: str  # relative to the folder, with forward slashes
    files: tuple[Path, ...]

    def stamp(self) -> tuple[object, ...]:
        """Changes whenever a file does, even if its size and its date are put back."""
        return tuple(
            (path, (info := path.stat()).st_size, info.st_mtime_ns, info.st_ctime_ns)
            for path in self.files
        )

    def digests(self, folder: Path) -> dict[str, str]:
        """The hash of each file, by its path within the folder."""
        digests = {}
        for path in self.files:
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            digests[path.relative_to(folder).as_posix()] = digest
        return digests


def find_deliveries(folder: Path, skip: Path | None = None) -> Iterator[Delivery]:
    """Everything in a folder and its subfolders. Only names that say so put files together."""
    locked: list[OSError] = []
    for root, subfolders, names in os.walk(folder, onerror=locked.append):
        here = Path(root)
        subfolders[:] = sorted(n for n in subfolders if not _ignored(n) and here / n != skip)
        files = [here / name for name in sorted(names) if not _ignored(name)]
        for subject, group in _groups(list(filter(os.path.isfile, files))).items():
            yield Delivery(_name(subject, group, folder), tuple(group))
    for path in (Path(error.filename) for error in locked):  # reading it will tell why
        yield Delivery(str(path), (path,))


def split_site(stem: str) -> tuple[str, str | None]:
    """A file's name without the site that it ends in, and that site."""
    match = SITE_IN_NAME.fullmatch(stem)
    site = load_layout().find(match[2]) if match else None
    if not match or not site or site.name in (PCG, LUNG):
        return stem, None
    if not match[1]:  # AV_1 and AV_2 may well be two people
        return stem[match.end(2) :], site.name
    return POSTURE.sub("", match[1]) + (match[3] or ""), site.name


def is_recording(path: Path) -> bool:
    suffix = path.suffix.casefold()
    return suffix in RECORDING_SUFFIXES or (suffix == ".txt" and is_circor_patient(path))


def still_missing(delivery: Delivery) -> str | None:
    """What shows that a copy has stalled, however long ago its files last changed."""
    for path in delivery.files:
        if absent := [each.name for each in _needs(path) if not each.exists()]:
            return f"{path.name} needs {absent[0]}, which has not arrived."
        if is_recording(path) and (size := path.stat().st_size) < (promised := _promised(path)):
            return f"{path.name} has only {size} of its {promised} bytes."
    if [path.suffix.casefold() for path in delivery.files] == [".dat"]:
        return f"{delivery.files[0].name} needs its .hea header, which has not arrived."
    return None


def _ignored(name: str) -> bool:
    name = name.casefold()
    return (
        name.startswith((".", "~", "$"))
        or name.endswith(UNFINISHED_SUFFIXES)
        or (name in SYSTEM_NAMES)
    )


def _groups(files: list[Path]) -> dict[str, list[Path]]:
    recordings = [path for path in files if is_recording(path)]
    subjects = {path: _subject(path) for path in recordings}
    for header in recordings:
        subjects |= dict.fromkeys(_needs(header), subjects[header])
    stems = {path.stem for path in recordings}
    groups: dict[str, list[Path]] = {}
    for path in files:
        if path in subjects or not (path.stem in stems and path.suffix.lower() in LABEL_SUFFIXES):
            groups.setdefault(subjects.get(path, path.name), []).append(path)
    return groups


def _subject(path: Path) -> str:
    """What a recording shares with the others of its visit; its whole name if it stands alone."""
    subject, site = split_site(path.stem)
    if path.suffix.casefold() == ".txt" or (site and path.suffix.lower() not in SESSION_SUFFIXES):
        return f"{subject}_*"
    return path.name


def _name(subject: str, files: list[Path], folder: Path) -> str:
    here = files[0].parent
    if len(files) == 1:
        path = files[0]
    elif here != folder and subject in ("_*", f"{here.name}_*"):
        path = here
    else:
        path = here / subject.removeprefix("_")
    return path.relative_to(folder).as_posix()


def _needs(path: Path) -> list[Path]:
    """The files that a header refers to. A damaged one is left to its reader to explain."""
    with suppress(JacketError, OSError):
        if path.suffix.casefold() == ".hea":
            return signal_files(path)
        if path.suffix.casefold() == ".txt":
            return read_circor_patient(path)[1]
    return []


def _promised(path: Path) -> int:
    """The size in bytes that a WAV, EDF, BDF or HDF5 header states, else zero."""
    with path.open("rb") as file, suppress(ValueError, IndexError):
        head = file.read(256)
        if head.startswith(b"RIFF"):
            size = int.from_bytes(head[4:8], "little")
            return size if size < 0x7FFFFFFF else 0  # a recorder that streams cannot know it
        if head.startswith(b"\x89HDF"):
            at = {0: 40, 1: 44}.get(head[8], 28)  # where the superblock's version puts its end
            unclosed = head[8] >= 3 and head[11]  # after a crash, which the reader recovers from
            return 0 if unclosed else int.from_bytes(head[at : at + 8], "little")
        if head.startswith((b"0       ", b"\xffBIOSEMI")):
            records, signals = int(head[236:244]), max(int(head[252:256]), 0)
            file.seek(256 + 216 * signals)
            samples = sum(int(file.read(8)) for _ in range(signals))
            return 256 * (signals + 1) + records * samples * (3 if head[0] == 0xFF else 2)
    return 0
