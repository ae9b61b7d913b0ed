"""Channels that hold the other kind of signal: an ECG for a stethoscope, or the reverse."""

from collections.abc import Mapping

from jacket_config.layout import ECG, load_layout
from processing.ecg import detect_beats
from processing.ecg.recognition import ECG_TRACE, HEART_SOUND, kind_probabilities
from processing.results import Cause
from storage import Take

SURE = 0.75
SURE_OF_SOUND = 0.85  # higher, since an ECG that is thrown away may hold a dangerous rhythm
DOUBTFUL_ECG = 0.5


def find_wrong_signals(take: Take, faults: Mapping[str, Cause | None]) -> dict[str, str | None]:
    """Each wrong channel among those of `faults`, with the one it looks swapped with, if any."""
    kinds = {
        name: kind_probabilities(take.signal(name), take.rate_hz)
        for name, fault in faults.items()
        # A clipped ECG can pass for a sound.
        if fault not in ("silent", "gaps") and (name, fault) != (ECG, "clipping")
    }
    ecg = kinds.pop(ECG, None)
    is_missed = ecg is not None and ecg[ECG_TRACE] < DOUBTFUL_ECG

    def is_believed(name: str) -> bool:
        """Loud hum and a quiet back's rumble can pass for an ECG, so they need more evidence."""
        if load_layout().site(name).region == "front":
            return is_missed or faults[name] != "hum"
        is_elsewhere = ecg is not None and not is_missed
        return not is_elsewhere and any(detect_beats(take.signal(name), take.rate_hz).trusted)

    traces = [name for name in kinds if kinds[name][ECG_TRACE] > SURE and is_believed(name)]
    wrong: dict[str, str | None] = dict.fromkeys(traces)
    # A back site's sound is no heart sound, so for a swap it is enough that the ECG is none.
    if traces and is_missed:
        surest = max(traces, key=lambda name: kinds[name][ECG_TRACE])
        return wrong | {surest: ECG, ECG: surest}
    return wrong | {ECG: None} if ecg is not None and ecg[HEART_SOUND] > SURE_OF_SOUND else wrong
