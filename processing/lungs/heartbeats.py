"""Take the heart out of a lung sound: whatever comes at the same point of every beat.

A valve's click would pass for a crackle, and a musical murmur for a wheeze. The breath keeps no
step with the heart, so it is left as it was.
"""

from itertools import pairwise

import numpy as np

from processing.dsp.arrays import Doubles, Floats, Indices, at_least
from processing.dsp.pieces import PIECE_S, piece_edges
from processing.dsp.sliding import sliding_max, sliding_mean
from processing.dsp.spectrum import RATE_HZ
from processing.dsp.statistics import linear_quantile, median
from processing.dsp.stft import istft, stft

WINDOW, HOP = 64, 16
BINS = range(WINDOW // 2 + 1)
COLUMN_RATE_HZ = RATE_HZ / HOP
LEAST_BEATS = 8  # of fewer, a burst of crackles may fall in most
EARLY_S = 0.04
LONGEST_BEAT_S = 1.0
CHANCE = 2.5  # noise alone can raise the median beat this far over its quiet part
OVERSUBTRACTION = 3  # for the louder beats
SURROUNDINGS_S = 0.4
SILENCE = 4e-29  # keeps its logarithm finite


def without_heart(samples: Floats, beats_s: Doubles) -> Floats:
    """Of (samples,) at RATE_HZ."""
    edges = piece_edges(len(samples), PIECE_S * RATE_HZ)
    if len(edges) > 2:
        pieces = [without_heart(samples[a:b], beats_s - a / RATE_HZ) for a, b in pairwise(edges)]
        return np.concatenate(pieces)
    starts = np.rint((beats_s - EARLY_S) * COLUMN_RATE_HZ).astype(int)
    starts = starts[(starts >= 0) & (starts < len(samples) // HOP)]
    if len(starts) < LEAST_BEATS:
        return samples
    real, imaginary = stft(np.append(samples, np.zeros(HOP, np.float32)), WINDOW, HOP, BINS)
    power = sliding_mean(sliding_mean(np.square(real) + np.square(imaginary), 3), 3, axis=0)
    power = at_least(power, SILENCE)
    rest = _less_the_beat(power, starts)
    around = np.exp(sliding_mean(np.log(rest), round(SURROUNDINGS_S * COLUMN_RATE_HZ)))
    # It goes down to the sound around it and no further, since a hole would be heard too.
    removed = 1 - np.sqrt(np.minimum(np.maximum(rest, around), power) / power)
    real *= removed
    imaginary *= removed
    return samples - istft(real, imaginary, HOP)[: len(samples)]


def _less_the_beat(power: Floats, starts: Indices) -> Floats:
    """(bins, columns), less what the median beat holds over its quiet part."""
    length = int(min(np.median(np.diff(starts)), LONGEST_BEAT_S * COLUMN_RATE_HZ)) or 1
    beats = (starts[:, None] + np.arange(length)).clip(max=power.shape[1] - 1)
    usual = median(power.take(beats.T, axis=1, mode="clip"))
    quiet = linear_quantile(usual, 0.25)[:, None]
    heart = np.zeros((len(power), length + 1), np.float32)  # the last is for between the beats
    heart[:, :length] = OVERSUBTRACTION * sliding_max((usual - CHANCE * quiet).clip(0), 3)
    into_beat = np.full(power.shape[1], length)
    into_beat[beats] = np.arange(length)
    return at_least(power - heart.take(into_beat, axis=1, mode="clip"), quiet / 2)
