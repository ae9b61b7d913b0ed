"""Sound as power in four bands of about an octave, at STATE_RATE_HZ, and windows of that."""

import numpy as np

from processing.dsp.arrays import Floats, Indices
from processing.dsp.spectrum import BANDS, merging_matrix
from processing.dsp.statistics import quantiles
from processing.segmentation.emissions import at_state_rate

LOW, MIDDLE, UPPER, TOP = range(4)
OCTAVE_STARTS = (0, 2, 5, 8)  # the bands that start at 16, 78, 172 and 391 Hz
DYNAMIC_RANGE = np.float32(1e-5)  # of the loud frames: below this, files differ by encoding alone
POWER_FLOOR = np.float32(1e-30)  # keeps logarithms and ratios of silence finite
QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.9, 0.97, 1])  # describe a level to the networks


def octave_power(power: Floats) -> Floats:
    """From (frames, bands) at FRAME_RATE_HZ to (octaves, frames) at STATE_RATE_HZ, its half."""
    return at_state_rate(merging_matrix(OCTAVE_STARTS, BANDS).T @ power.T)


def window_starts(frames: int, size: int, step: int) -> Indices:
    """Evenly spread from end to end, and at most `step` apart."""
    return np.linspace(0, frames - size, 1 - (size - frames) // step).round().astype(int)


def cut_windows(series: Floats, starts: Indices, size: int) -> Floats:
    """From (rows, frames) to (windows, rows, size)."""
    return np.array([series[:, start : start + size] for start in starts])


def relative_levels(power: Floats) -> Floats:
    """From (windows, octaves, frames) to (windows, 1 + octaves, frames), the total first.

    Levels are in bels against each window's loud frames.
    """
    total = power.sum(axis=1, keepdims=True)
    loud = quantiles(total, QUANTILES)[..., -2:-1] + POWER_FLOOR
    levels: Floats = np.log10(np.concatenate([total, power], axis=1) / loud + DYNAMIC_RANGE)
    return levels
