"""WAV and FLAC, through libsndfile."""

import io
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile

from jacket_config import JacketError
from storage import limits
from storage.importers.recording import Recording, Signal
from storage.session import Channel, Samples

NAMES_COMMENT = "channels="  # how our own WAV export names its columns
NO_SOUND = b"data\0\0\0\0"
HEADER_BYTES = 4096
COARSE_SUBTYPES = ("PCM_U8", "PCM_S8")
BLOCK_FRAMES = 1 << 16
UNKNOWN_FRAMES = 2**63 - 1  # a FLAC that was written to a pipe
UNKNOWN_SIZES = (0x7FFFFFFF, 0xFFFFFFFF)  # the same for a WAV

log = logging.getLogger(__name__)


def read_audio(path: Path, channels: Sequence[str] | None) -> Recording:
    try:
        with _opened(path) as file:
            if file.frames == UNKNOWN_FRAMES:
                raise JacketError(f"{path} does not say how long it is. Save it again as WAV.")
            limits.check_shape(path, file.channels, file.frames, file.samplerate)
            rows, rate_hz, labels = _read_rows(file), file.samplerate, _labels(file)
            _warn_if_cut_short(path, file.extra_info)
            if file.subtype in COARSE_SUBTYPES:
                log.warning("%s has 8-bit samples, whose noise can hide a soft murmur.", path)
    except soundfile.LibsndfileError as error:
        raise limits.damaged(path, f"it cannot be read as sound ({error.error_string})") from None
    if not rows.size:
        raise JacketError(f"{path} holds no samples. Copy it again, or record it again.")
    both_named = all(labels) if channels is None else len(channels) == 2
    if len(rows) == 2 and not both_named and np.array_equal(rows[0], rows[1], equal_nan=True):
        rows, labels = rows[:1], labels[:1]  # mono, saved as stereo
    return Recording(
        tuple(Signal(Channel(label), rate_hz, row) for label, row in zip(labels, rows, strict=True))
    )


@contextmanager
def _opened(path: Path) -> Iterator[soundfile.SoundFile]:
    """Not by name, because libsndfile cannot open every path that Python can."""
    with path.open("rb", buffering=0) as stream:
        start = stream.read(HEADER_BYTES)
        stream.seek(0)
        if start.startswith(b"RIFF") and start.find(NO_SOUND) == start.find(b"data") > 0:
            # The recorder died before it could write the length, so the sound runs to the end.
            mended = stream.read().replace(NO_SOUND, b"data\xff\xff\xff\xff", 1)
            file = soundfile.SoundFile(io.BytesIO(mended))
        else:
            file = soundfile.SoundFile(stream.fileno(), closefd=False)
        with file:
            yield file


def _read_rows(file: soundfile.SoundFile) -> Samples:
    rows = np.empty((file.channels, file.frames), np.float32)
    filled = 0
    while len(block := file.read(min(BLOCK_FRAMES, file.frames - filled), "float32", True)):
        rows[:, filled : filled + len(block)] = block.T
        filled += len(block)
    return rows[:, :filled]


def _labels(file: soundfile.SoundFile) -> list[str]:
    comment: str = file.comment
    labels = comment.removeprefix(NAMES_COMMENT).split(",")
    is_ours = comment.startswith(NAMES_COMMENT) and len(labels) == file.channels
    return labels if is_ours else [""] * file.channels


def _warn_if_cut_short(path: Path, parser_log: str) -> None:
    """libsndfile reads what there is, and mentions the shortfall only in its log."""
    if sizes := re.search(r"^data : (\d+) \(should be (\d+)\)", parser_log, re.MULTILINE):
        promised, present = map(int, sizes.groups())
        if present < promised and promised not in UNKNOWN_SIZES:
            log.warning(
                "%s is cut short: only %d%% of its sound is there. Copy it again if you can.",
                path,
                100 * present // promised,
            )
