"""The front end that contact, cycles and features share: sound as power per band and frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from processing.dsp.arrays import Doubles, Floats
from processing.dsp.pieces import PIECE_S, in_pieces
from storage import resampling

RATE_HZ = 2000
FRAME_RATE_HZ = 100
HOP = RATE_HZ // FRAME_RATE_HZ
WINDOW = 64
BIN_HZ = RATE_HZ / WINDOW
BAND_FIRST_BINS = np.array([1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25])
LAST_BIN = 29  # resamplers roll off above 900 Hz
BAND_EDGES_HZ = (np.append(BAND_FIRST_BINS, LAST_BIN + 1) - 0.5) * BIN_HZ
BAND_CENTRES_HZ = (BAND_EDGES_HZ[:-1] + BAND_EDGES_HZ[1:]) / 2
BANDS = len(BAND_FIRST_BINS)
HIGH_PASS_HZ = 25  # body movement below this is far stronger than any heart sound


@dataclass(frozen=True, eq=False)
class Sound:
    """One channel, ready for analysis. Frame `i` is centred on `i / FRAME_RATE_HZ` seconds."""

    samples: Floats  # (samples,) at RATE_HZ, high-passed
    power: Floats  # (frames, BANDS): mean square within each band

    @property
    def duration_s(self) -> float:
        return len(self.samples) / RATE_HZ


def prepare_sound(samples: Floats, rate_hz: float) -> Sound:
    filtered = high_pass(resample(samples, rate_hz))
    return Sound(filtered, band_power(filtered))


def prepare_sounds(channels: Sequence[Floats], rate_hz: float) -> list[Sound]:
    """Of one length, in one block of memory, which the system gets back whole afterwards."""
    if not channels:
        return []
    sounds = (prepare_sound(each, rate_hz) for each in channels)
    first = next(sounds)
    samples = np.empty((len(channels), *first.samples.shape), np.float32)
    power = np.empty((len(channels), *first.power.shape), np.float32)
    for row, sound in enumerate(chain([first], sounds)):
        samples[row], power[row] = sound.samples, sound.power
    return list(map(Sound, samples, power))


def resample(samples: Floats, rate_hz: float, to_hz: float = RATE_HZ) -> Floats:
    """(samples,), by default to the rate of the analysis."""
    return resampling.resample(samples, rate_hz, to_hz)


def high_pass(samples: Floats) -> Floats:
    """Of (samples,) at RATE_HZ, with zero phase."""
    if len(samples) < WINDOW:
        return np.zeros_like(samples)

    def filtered(piece: slice) -> Floats:
        both_ways: Doubles = signal.filtfilt(*_high_pass_filter(), samples[piece])
        return both_ways.astype(np.float32)

    return in_pieces(filtered, len(samples), PIECE_S * RATE_HZ, reach=RATE_HZ)


def band_power(samples: Floats) -> Floats:
    """From (samples,) at RATE_HZ to (frames, BANDS) at FRAME_RATE_HZ."""
    padded = np.pad(samples, (WINDOW // 2, WINDOW // 2))
    frames = sliding_window_view(padded, WINDOW)[: len(samples) : HOP]
    fourier, bins_to_bands = _filter_bank()

    def power(piece: slice) -> Floats:
        bins: Floats = np.square(np.ascontiguousarray(frames[piece]) @ fourier)
        return bins @ bins_to_bands

    return in_pieces(power, len(frames), PIECE_S * FRAME_RATE_HZ, reach=0)


@cache
def merging_matrix(starts: tuple[int, ...], count: int) -> Floats:
    """Sums `count` columns into the runs that begin at `starts`."""
    run = np.searchsorted(starts, np.arange(count), side="right") - 1
    return np.eye(len(starts), dtype=np.float32)[run]


@cache
def _high_pass_filter() -> tuple[Doubles, Doubles]:
    numerator, denominator = signal.butter(3, HIGH_PASS_HZ, "highpass", fs=RATE_HZ)
    return numerator, denominator


@cache
def _filter_bank() -> tuple[Floats, Floats]:
    """A windowed Fourier transform as a matrix, which at this size beats the FFT."""
    bins = np.arange(BAND_FIRST_BINS[0], LAST_BIN + 1)
    window = signal.windows.hann(WINDOW, sym=False)
    window *= np.sqrt(2 / (WINDOW * np.sum(window**2)))
    phase = 2 * np.pi * np.outer(np.arange(WINDOW), bins) / WINDOW
    fourier = window[:, None] * np.hstack([np.cos(phase), np.sin(phase)])
    membership = merging_matrix(tuple(BAND_FIRST_BINS - bins[0]), len(bins))
    return fourier.astype(np.float32), np.vstack([membership, membership])
