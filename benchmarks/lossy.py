"""How often lossy coding hides a murmur: `python -m benchmarks.lossy`.

Each CirCor visit is saved site by site in each codec, read as a folder, and scored by the model
that was fitted without its fold. The codecs are those of the FFmpeg that reads them.
"""

import logging
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile
from joblib import Parallel, delayed

from benchmarks.codecs import encode
from benchmarks.fold_models import fold_model
from processing import Model, analyze
from processing.training.datasets.recordings import Subject, circor
from storage import read_input
from storage.resampling import resample

HEALTHY_VISITS = 60
ORIGINAL = "Lossless"
# The suffix, the rate, the container, the encoder and its bits per second.
CODECS = {
    "MP3, 128 kbit/s": (".mp3", 44_100, "mp3", "libmp3lame", 128_000),
    "AAC, 64 kbit/s": (".m4a", 44_100, "ipod", "aac", 64_000),
    "Opus, 64 kbit/s": (".webm", 48_000, "webm", "libopus", 64_000),
    "Opus, 16 kbit/s": (".opus", 16_000, "ogg", "libopus", 16_000),
}


def verdicts(subject: Subject, model: Model) -> dict[str, str]:
    logging.disable(logging.WARNING)
    found = {}
    for name in (ORIGINAL, *CODECS):
        with tempfile.TemporaryDirectory() as folder:
            for file in subject.files:
                target = Path(folder, file.name)
                if name == ORIGINAL:
                    target.symlink_to(file.resolve())
                    continue
                suffix, to_hz, *coding = CODECS[name]
                samples, rate_hz = soundfile.read(file, dtype="float32")
                rows = np.clip(resample(samples, rate_hz, to_hz), -1, 1)[None]
                encode(target.with_suffix(suffix), rows, to_hz, *coding)
            found[name] = analyze(read_input(folder), model=model).heart_sounds_verdict
    return found


def main() -> None:
    sick = [each for each in circor() if each.labels["Murmur"] == "Present"]
    healthy = [each for each in circor() if each.labels["Murmur"] == "Absent"][:HEALTHY_VISITS]
    for title, subjects in (("With a murmur", sick), ("Without", healthy)):
        found = Parallel(-1)(delayed(verdicts)(each, fold_model(each.fold)) for each in subjects)
        print(f"{title}, {len(subjects)} visits")
        for name in (ORIGINAL, *CODECS):
            counts = Counter(each[name] for each in found)
            lost = sum(each[ORIGINAL] == "refer" and each[name] == "normal" for each in found)
            print(
                f"  {name}: {dict(sorted(counts.items()))}; refer became normal {lost}", flush=True
            )


if __name__ == "__main__":
    main()
