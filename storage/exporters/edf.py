"""One take as EDF+, through pyedflib, which must be kept from dropping and cutting things."""

import math
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pyedflib
import soxr

from jacket_config import JacketError
from jacket_config.layout import ECG
from storage.annotations import PADDING, Annotation, in_pieces, take_annotations
from storage.importers.edf_header import NO_DATE, NO_UNIT
from storage.names import is_sound, standard_lead, unique
from storage.patient import Patient
from storage.session import Channel, Samples, Take

MAX_RECORD_BYTES = 61_440
RECORD_DURATIONS_S = (1, 0.5, 0.25, 0.2, 0.1, 0.05, 0.04, 0.02, 0.01, 0.001, 2, 3, 5, 10, 30, 60)
ANNOTATION_BYTES = 120  # pyedflib puts one annotation per record into each annotation signal
MAX_ANNOTATION_SIGNALS = 64
DIGITAL_MAX = 32767  # and as far below zero, so that zero stays zero
MIN_LIMIT, MAX_LIMIT = 0.001, 5e6  # what eight characters hold exactly
LABEL_CHARACTERS = 16
LAST_YEAR = 2084
RECORDING_FIELD = slice(88, 168)  # of the header


@dataclass(frozen=True)
class _Records:
    duration_s: float
    samples: int  # of each signal, in each record
    count: int
    annotation_signals: int


def write_edf(
    path: Path,
    take: Take,
    patient: Patient,
    annotations: Sequence[Annotation] = (),
    sound_filter: str = "",
) -> None:
    """`annotations` come on top of the take's own. `sound_filter` reads like `HP:25Hz`."""
    labels = _labels(take.names)
    notes = [*take_annotations(take, labels), *annotations]
    pieces = [piece for note in notes for piece in in_pieces(note)]
    take, records = _divide(take, len(pieces) + 1)
    end_s = records.count * records.duration_s
    if records.count * records.samples > take.samples.shape[1]:
        pieces.append(Annotation.over((take.duration_s, end_s), PADDING))
    ranges = [_physical_range(*each) for each in zip(take.names, take.samples, strict=True)]
    headers = [
        _signal_header(channel, label, physical, take.rate_hz, sound_filter)
        for channel, label, physical in zip(take.channels, labels, ranges, strict=True)
    ]
    with pyedflib.EdfWriter(str(path), len(labels), pyedflib.FILETYPE_EDFPLUS) as writer:
        _set_header(writer, headers, records, patient, take.started_at)
        for record in _digital_records(take.samples, ranges, records):
            writer.blockWriteDigitalShortSamples(record)
        for piece in sorted(pieces, key=lambda each: each.onset_s):
            duration_s = -1 if piece.duration_s is None else piece.duration_s
            writer.writeAnnotation(piece.onset_s, duration_s, piece.text)
    if not _is_datable(take.started_at):
        _withhold_date(path)
    _check_written(path, records, len(pieces))


def edf_label(name: str) -> str:
    """The signal's type and name, as in `Sound 2R`."""
    if is_sound(name):
        return f"Sound {name}"
    lead = standard_lead(name)
    return f"{ECG} {lead}" if lead else _ascii(name) or "signal"


def _labels(names: Sequence[str]) -> list[str]:
    whole = [edf_label(name) for name in names]
    cut = [label[:LABEL_CHARACTERS].rstrip() for label in whole]
    room = LABEL_CHARACTERS - len(f"#{len(names)}")
    return unique([label[:room].rstrip() if cut.count(label) > 1 else label for label in cut])


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("µ", "u").replace("°", "deg"))
    unaccented = "".join(each for each in letters if not unicodedata.combining(each))
    return re.sub(r"[^ -~]", "?", unaccented).strip()


def _divide(take: Take, annotation_count: int) -> tuple[Take, _Records]:
    """The usual record that fits. A rate that no record holds is raised to the next round one."""
    for rate_hz in (take.rate_hz, math.ceil(take.rate_hz / 100) * 100):
        if choices := list(_record_choices(take, rate_hz, annotation_count)):
            records = min(choices, key=lambda each: _needless_records(each, take.duration_s))
            if rate_hz != take.rate_hz:
                resampled = soxr.resample(take.samples.T, take.rate_hz, rate_hz).T
                take = replace(take, rate_hz=rate_hz, samples=resampled)
            return take, records
    raise JacketError(f"The take {take.name} is too wide for EDF. Choose fewer with --sites.")


def _record_choices(take: Take, rate_hz: float, annotation_count: int) -> Iterator[_Records]:
    for duration_s in RECORD_DURATIONS_S:
        samples = round(rate_hz * duration_s)
        spare_bytes = MAX_RECORD_BYTES - 2 * samples * len(take.channels)
        room = min(spare_bytes // ANNOTATION_BYTES, MAX_ANNOTATION_SIGNALS)
        if room > 0 and math.isclose(samples, rate_hz * duration_s, rel_tol=1e-8):
            for_samples = math.ceil(round(take.duration_s * rate_hz) / samples)
            count = max(for_samples, math.ceil(annotation_count / room))
            yield _Records(duration_s, samples, count, math.ceil(annotation_count / count))


def _needless_records(records: _Records, duration_s: float) -> int:
    """How many hold nothing but padding, to make room for annotations."""
    return records.count - math.ceil(duration_s / records.duration_s - 1e-9)


def _physical_range(name: str, samples: Samples) -> tuple[float, float]:
    """Round limits, around zero unless the signal keeps away from it."""
    low, high = float(samples.min()), float(samples.max())
    peak = max(-low, high)
    if peak > MAX_LIMIT:
        raise JacketError(f"{name} is too large for EDF to scale. Leave it out with --sites.")
    if low <= 0 <= high or is_sound(name):
        return -_round_up(peak), _round_up(peak)
    step = _round_up(max((high - low) / 2, peak / 100))
    return round(math.floor(low / step) * step, 3), round((math.floor(high / step) + 1) * step, 3)


def _round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    exponent = math.floor(math.log10(max(value, MIN_LIMIT)))
    return next(limit for m in (1, 2, 5, 10) if (limit := float(f"{m}e{exponent}")) >= value)


def _signal_header(
    channel: Channel, label: str, physical: tuple[float, float], rate_hz: float, sound_filter: str
) -> dict[str, object]:
    sound = is_sound(channel.name)
    transducer = "Stethoscope" if sound else "ECG electrodes" if label.startswith(ECG) else ""
    prefilter = sound_filter if sound and sound_filter else "No filter on export"
    if channel.recorded_rate_hz:
        prefilter += f", upsampled from {channel.recorded_rate_hz:g} Hz"
    transducer += ", uncalibrated" if transducer and not channel.unit else ""
    low, high = (int(limit) if limit.is_integer() else limit for limit in map(float, physical))
    return {
        "label": label,
        "dimension": _ascii(channel.unit)[:8] or NO_UNIT,
        "sample_frequency": rate_hz,
        "physical_min": low,
        "physical_max": high,
        "digital_min": -DIGITAL_MAX,
        "digital_max": DIGITAL_MAX,
        "transducer": transducer,
        "prefilter": prefilter,
    }


def _set_header(
    writer: pyedflib.EdfWriter,
    signals: list[dict[str, object]],
    records: _Records,
    patient: Patient,
    started_at: datetime | None,
) -> None:
    # Each of pyedflib's setters sends the whole header, so all but one value are set directly.
    start = started_at if started_at and _is_datable(started_at) else NO_DATE
    writer.recording_start_time = start.replace(microsecond=0)  # it writes fractions wrongly
    writer.patient_code = _ascii(patient.code).replace(" ", "_")[:60]
    writer.sex = patient.sex if patient.sex != "other" else None
    writer.equipment = "auscultation-jacket"
    writer.channels = signals
    writer.number_of_annotations = records.annotation_signals
    with warnings.catch_warnings(action="ignore"):  # that the rate may change: here it cannot
        writer.setDatarecordDuration(records.duration_s)


def _is_datable(started_at: datetime | None) -> bool:
    return started_at is not None and NO_DATE.year <= started_at.year <= LAST_YEAR


def _withhold_date(path: Path) -> None:
    """EDF+ 2.1.3 has X for an unknown date in the recording field, which pyedflib cannot write."""
    with path.open("r+b") as file:
        field = file.read(RECORDING_FIELD.stop)[RECORDING_FIELD]
        file.seek(RECORDING_FIELD.start)
        file.write(re.sub(rb"^Startdate \S+", b"Startdate X", field).ljust(len(field)))


def _digital_records(
    samples: Samples, ranges: Sequence[tuple[float, float]], records: _Records
) -> Iterator[np.typing.NDArray[np.int16]]:
    low, high = np.array(ranges).T[..., None]
    for first in range(0, records.count * records.samples, records.samples):
        block = samples[:, first : first + records.samples]
        block = np.pad(block, ((0, 0), (0, records.samples - block.shape[1])))
        digital = np.rint((block - (high + low) / 2) / (high - low) * 2 * DIGITAL_MAX)
        yield digital.clip(-DIGITAL_MAX, DIGITAL_MAX).astype(np.int16).ravel()


def _check_written(path: Path, records: _Records, annotation_count: int) -> None:
    """pyedflib reports success even on a full disk."""
    try:
        with pyedflib.EdfReader(str(path), check_file_size=pyedflib.DO_NOT_CHECK_FILE_SIZE) as file:
            written = (file.datarecords_in_file, file.annotations_in_file)
    except OSError:
        written = (0, 0)
    if written != (records.count, annotation_count):
        raise OSError("the EDF file came out incomplete")
