"""Channels that hold the other kind of signal: an ECG for a stethoscope, or the reverse."""

from collections.abc import Iterable

from jacket_config.layout import ECG, load_layout
from processing.ecg import detect_beats
from processing.ecg.recognition import ECG_TRACE, HEART_SOUND, kind_probabilities
from storage import Take

SURE = 0.75
SURE_OF_SOUND = 0.85  # higher, since an ECG that is thrown away may hold a dangerous rhythm
DOUBTFUL_ECG = 0.5


def find_wrong_signals(take: Take, names: Iterable[str]) -> dict[str, str | None]:
    """Each wrong one among these channels, with the one that it looks swapped with, if any."""
    kinds = {name: kind_probabilities(take.signal(name), take.rate_hz) for name in names}
    ecg = kinds.pop(ECG, None)
    has_ecg = ecg is not None and ecg[ECG_TRACE] >= DOUBTFUL_ECG
    traces = [
        name
        for name, kind in kinds.items()
        if kind[ECG_TRACE] > SURE and _is_believed(take, name, has_ecg)
    ]
    wrong: dict[str, str | None] = dict.fromkeys(traces)
    if ecg is None:
        return wrong
    # A back site's sound is no heart sound, so for a swap it is enough that the ECG is none.
    if traces and not has_ecg:
        surest = max(traces, key=lambda name: kinds[name][ECG_TRACE])
        return wrong | {surest: ECG, ECG: surest}
    return wrong | {ECG: None} if ecg[HEART_SOUND] > SURE_OF_SOUND else wrong


def _is_believed(take: Take, name: str, has_ecg: bool) -> bool:
    """A quiet back's rumble can pass for an ECG, so there it needs complexes, and to be missed."""
    if load_layout().site(name).region == "front":
        return True
    return not has_ecg and bool(detect_beats(take.signal(name), take.rate_hz).trusted.any())
