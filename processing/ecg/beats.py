"""QRS detection, for whole recordings and for the few seconds of a live view alike."""

from collections.abc import Sequence

import numpy as np

from processing.ecg.candidates import find_candidates
from processing.ecg.landmarks import locate
from processing.ecg.selection import select_beats
from processing.ecg.trace import prepare_trace
from processing.ecg.trust import judge_beats, unusable_spans
from processing.results import Beats
from storage.gaps import merge_spans
from storage.session import Samples, Span

SHORTEST_S = 1.2
LOWEST_RATE_HZ = 50
WHOLE_LIKENESS = 0.75


def detect_beats(samples: Samples, rate_hz: float, gaps_s: Sequence[Span] = ()) -> Beats:
    """The QRS complexes of one lead, at any gain and polarity.

    Doubtful beats are listed, but inside `unusable_s`. A signal that nowhere looks like an ECG
    has no beats and is unusable throughout.
    """
    duration_s = len(samples) / rate_hz
    nothing = Beats(np.empty(0), np.empty(0), ((0.0, duration_s),))
    if duration_s < SHORTEST_S or rate_hz < LOWEST_RATE_HZ:
        return nothing
    gaps_s = merge_spans(gaps_s, duration_s)
    trace = prepare_trace(samples, rate_hz, gaps_s)
    candidates = find_candidates(trace)
    # Where the signal breaks off, only a beat of the usual shape can be told from the break.
    whole = trace.intact[candidates.frame] | (candidates.likeness > WHOLE_LIKENESS)
    beats = select_beats(trace, candidates[whole])
    if len(beats) < 2:
        return nothing
    trust = judge_beats(trace, beats)
    peaks_s, onsets_s = locate(trace, beats)
    unusable_s = unusable_spans(peaks_s, trust.unbroken, duration_s)
    listed = trust.likely & (peaks_s >= 0) & (peaks_s < duration_s)
    return Beats(
        peaks_s[listed], onsets_s[listed].clip(0), merge_spans([*unusable_s, *gaps_s], duration_s)
    )
