"""Take the heart out of a lung sound: whatever comes at the same point of every beat.

A valve's click would pass for a crackle, and a musical murmur for a wheeze. The breath keeps no
step with the heart, so it is left as it was.
"""

from itertools import pairwise

import numpy as np
from scipy import fft, ndimage, signal

from processing.dsp.arrays import Doubles, Floats
from processing.dsp.pieces import PIECE_S, piece_edges
from processing.dsp.spectrum import RATE_HZ

WINDOW, HOP = 64, 16
COLUMN_RATE_HZ = RATE_HZ / HOP
LEAST_BEATS = 8  # of fewer, a burst of crackles may fall in most
EARLY_S = 0.04
LONGEST_BEAT_S = 1.0
CHANCE = 2.5  # noise alone can raise the median beat this far over its quiet part
OVERSUBTRACTION = 3  # for the louder beats
SURROUNDINGS_S = 0.4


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
    _, _, spectra = signal.stft(samples, nperseg=WINDOW, noverlap=WINDOW - HOP)
    power = ndimage.uniform_filter(np.square(np.abs(spectra)), 3).clip(1e-30)
    length = int(min(np.median(np.diff(starts)), LONGEST_BEAT_S * COLUMN_RATE_HZ)) or 1
    beats = (starts[:, None] + np.arange(length)).clip(max=power.shape[1] - 1)
    usual = np.median(power[:, beats], axis=1)
    quiet = np.quantile(usual, 0.25, axis=1, keepdims=True)
    heart = np.zeros_like(power)
    heart[:, beats] = ndimage.maximum_filter1d((usual - CHANCE * quiet).clip(0), 3)[:, None]
    rest = (power - OVERSUBTRACTION * heart).clip(quiet / 2)
    around = np.exp(ndimage.uniform_filter1d(np.log(rest), round(SURROUNDINGS_S * COLUMN_RATE_HZ)))
    # It goes down to the sound around it and no further, since a hole would be heard too.
    gain = np.where(heart > 0, np.sqrt(np.maximum(rest, around) / power).clip(max=1), 1)
    return samples - _inverse(spectra * (1 - gain))[: len(samples)]


def _inverse(spectra: np.ndarray) -> Floats:
    """SciPy's `istft` adds its columns up one at a time, which takes longer than all the rest."""
    taper = signal.windows.hann(WINDOW, sym=False)
    columns = fft.irfft(spectra.T) * (taper * taper.sum() * HOP / (taper @ taper))
    hops = np.zeros((len(columns) + WINDOW // HOP, HOP), np.float32)
    for offset, part in enumerate(np.hsplit(columns, WINDOW // HOP)):
        hops[offset : offset + len(part)] += part
    return hops.ravel()[WINDOW // 2 :]
