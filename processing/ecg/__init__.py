"""The ECG: where its beats are, where it can be trusted, and how long its waves last."""

from processing.ecg.beats import detect_beats
from processing.ecg.intervals import Intervals, measure_intervals

__all__ = ["Intervals", "detect_beats", "measure_intervals"]
