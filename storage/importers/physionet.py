"""WFDB records, and the patient files of the CirCor data set. Their labels are never read."""

import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jacket_config import JacketError
from jacket_config.sex import SEXES
from jacket_config.text import read_text
from storage import limits
from storage.gaps import runs
from storage.importers.recording import Recording, Signal
from storage.session import Channel, Patient

CIRCOR_FIRST_LINE = re.compile(r"(\S+)\s+(\d+)\s+\d+")
CIRCOR_AGE_GROUPS = ("Neonate", "Infant", "Child", "Adolescent", "Young Adult")
FORMAT_BITS = {"80": 8, "508": 8, "310": 10, "311": 10, "212": 12, "24": 24, "524": 24, "32": 32}
USUAL_BITS = 16
LONGEST_CLIPPING_S = 0.5
NO_UNIT = ("NU", "nu", "au", "adu")


def read_wfdb(path: Path) -> Recording:
    lines, details = _split_comments(path)
    with tempfile.TemporaryDirectory() as folder:
        record = _read_record(path, _stage(path, lines, Path(folder)))
    files = [_first_word(line) for line in lines[1:]]
    signals = tuple(_signal(record, index, files[index]) for index in range(record.n_sig))
    return Recording(signals, started_at=record.base_datetime, patient=_patient(details))


def signal_files(header: Path) -> list[Path]:
    """The files that belong to a WFDB header, and so are no recordings of their own."""
    lines, _ = _split_comments(header)
    return [_sibling(header, _first_word(line)) for line in lines[1:]]


def is_circor_patient(path: Path) -> bool:
    try:
        lines, _ = _split_comments(path)
    except JacketError:
        return False
    return len(lines) > 1 and bool(CIRCOR_FIRST_LINE.fullmatch(lines[0])) and "." in lines[1]


def read_circor_patient(path: Path) -> tuple[Patient, list[Path]]:
    """The patient, and the file of each recording."""
    if not is_circor_patient(path):
        raise JacketError(
            f"{path} is text, but not the file of a CirCor patient. Give the recording itself."
        )
    lines, details = _split_comments(path)
    code, count, _ = lines[0].split()
    if int(count) != len(lines) - 1 or any(len(line.split()) < 2 for line in lines):
        raise limits.damaged(path, f"it should list {count} recordings, one on each line")
    recordings = [_recording_file(path, line.split()[1]) for line in lines[1:]]
    return replace(_patient(details), code=code), recordings


def _recording_file(patient_file: Path, name: str) -> Path:
    stem = name.rpartition(".")[0]
    choices = [_sibling(patient_file, stem + suffix) for suffix in (".wav", ".flac", ".hea")]
    return next((choice for choice in choices if choice.exists()), choices[0])


def _split_comments(path: Path) -> tuple[list[str], dict[str, str]]:
    """The lines that are not comments, and the `# key: value` pairs of those that are."""
    limits.check_file(path)
    lines = [line.strip() for line in read_text(path).split("\n") if line.strip()]
    pairs = [line[1:].partition(":") for line in lines if line.startswith("#")]
    details = {key.strip(" <>").casefold(): value.strip() for key, _, value in pairs}
    return [line for line in lines if not line.startswith("#")], details


def _patient(details: dict[str, str]) -> Patient:
    age = details.get("age", "")
    return Patient(
        age_years=_number(age),
        age_group=age.title() if age.title() in CIRCOR_AGE_GROUPS else "",
        sex=SEXES.get(details.get("sex", "").casefold()),
        height_cm=_number(details.get("height", "")),
        weight_kg=_number(details.get("weight", "")),
    )


def _number(text: str) -> float | None:
    return float(text.replace(",", ".")) if re.fullmatch(r"\d{1,3}([.,]\d+)?", text) else None


def _first_word(line: str) -> str:
    return line.split()[0]


def _sibling(path: Path, name: str) -> Path:
    """The file of this name in the same folder, in any letter case."""
    if re.search(r"[/\\:\0]", name):
        raise JacketError(
            f"{path} refers to {name!r}, outside its folder. Keep a record's files together."
        )
    exact = path.parent / name
    if exact.exists():
        return exact
    return next((p for p in path.parent.iterdir() if p.name.casefold() == name.casefold()), exact)


def _stage(path: Path, lines: list[str], folder: Path) -> Path:
    """Lay the record out under plain names: wfdb reads only ASCII, and paths as if URLs."""
    if len(lines) < 2 or len(lines[0].split()) < 2:
        raise limits.damaged(path, "it is not a WFDB header that lists signals")
    if "/" in _first_word(lines[0]):
        raise JacketError(f"{path} is a record of several segments. Give one segment's header.")
    limits.check_limit(path, len(lines) - 1, limits.MAX_CHANNELS, "channels")
    names = dict.fromkeys(_first_word(line) for line in lines[1:])
    staged = {name: f"signal{index}.dat" for index, name in enumerate(names)}
    for name, plain_name in staged.items():
        source = _sibling(path, name)
        if not source.exists():
            raise JacketError(f"{path} needs {name}, which is missing. Copy it into that folder.")
        limits.check_file(source)
        try:
            (folder / plain_name).symlink_to(source.resolve())
        except OSError:  # Windows lets few users make links
            shutil.copyfile(source, folder / plain_name)
    rows = [line.replace("µ", "u").split() for line in lines]
    header = [["record", *rows[0][1:]], *([staged[row[0]], *row[1:]] for row in rows[1:])]
    (folder / "record.hea").write_text("".join(" ".join(row) + "\n" for row in header), "utf-8")
    return folder / "record"


def _read_record(path: Path, staged: Path) -> Any:
    import wfdb

    try:
        header = wfdb.rdheader(str(staged))
        if header.n_sig != len(header.file_name):
            raise ValueError(f"it should list {header.n_sig} signals")
        most_frames = max(file.stat().st_size for file in staged.parent.iterdir())
        per_frame = max(header.samps_per_frame)
        length = (header.sig_len or most_frames // header.n_sig) * per_frame
        limits.check_shape(path, header.n_sig, length, header.fs * per_frame)
        # Digital values, because the physical ones turn negative full scale into NaN.
        return wfdb.rdrecord(str(staged), physical=False, smooth_frames=False, return_res=32)
    except JacketError:
        raise
    except Exception as error:  # wfdb raises every kind, the bare one included
        raise limits.damaged(path, f"its header does not match its signals ({error})") from None


def _signal(record: Any, index: int, file_name: str) -> Signal:
    digital = record.e_d_signal[index]
    rate_hz = record.fs * record.samps_per_frame[index]
    lowest = -(2 ** (FORMAT_BITS.get(record.fmt[index], USUAL_BITS) - 1))
    gain = record.adc_gain[index]
    samples = ((digital - float(record.baseline[index])) / gain).astype(np.float32)
    is_wav = file_name.casefold().endswith(".wav")  # which has no code for a missing sample
    missing = [] if is_wav else _missing_spans(digital, lowest, rate_hz)
    unit = "" if record.units[index] in NO_UNIT else record.units[index]
    channel = Channel((record.sig_name[index] or "").strip(), unit, tuple(missing))
    return Signal(channel, rate_hz, samples, full_scale=abs(lowest / gain))


def _missing_spans(
    digital: NDArray[np.int32], lowest: int, rate_hz: float
) -> list[tuple[float, float]]:
    """The lowest code means a missing sample, except briefly in a signal loud enough to clip."""
    at_lowest = digital == lowest
    spans_s = runs(at_lowest) / rate_hz
    can_clip = digital.min(initial=0, where=~at_lowest) < lowest / 2
    shortest_s = LONGEST_CLIPPING_S if can_clip else 0
    return [(start, end) for start, end in spans_s.tolist() if end - start > shortest_s]
