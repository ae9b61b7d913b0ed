"""A lung sound against its own usual spectrum, which takes the stethoscope out of it.

A device's response, its hum and its hiss are all steady, so little of them is left.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.dsp.arrays import Doubles, Floats
from processing.dsp.spectrum import RATE_HZ
from processing.dsp.statistics import linear_quantile
from processing.dsp.stft import stft_power

FRAME_RATE_HZ = 10
FRAME = RATE_HZ // FRAME_RATE_HZ
ENVELOPE_RATE_HZ = 500  # a crackle lasts 5 to 20 ms
WINDOW = 128
PASS_BAND_HZ = (35, 60, 880, 950)  # it fades in between the first two, and out between the last


@dataclass(frozen=True, eq=False)
class Whitened:
    """Whole frames of sound, whose median spectrum is flat and at about unit power."""

    spectrum: NDArray[np.complex64]
    frames: int

    @classmethod
    def of(cls, samples: Floats) -> Self:
        """From (samples,) at RATE_HZ, at least one FRAME of them."""
        frames = len(samples) // FRAME
        samples = samples[: frames * FRAME] / (samples.std() or np.float32(1))
        spectrum = fft.rfft(samples, fft.next_fast_len(frames + 1) * FRAME)
        frequency_hz, pass_band = _pass_band(len(spectrum))
        spectrum *= (pass_band / usual_amplitude(samples, frequency_hz)).astype(np.float32)
        return cls(spectrum, frames)

    @cached_property
    def samples(self) -> Floats:
        samples: Floats = fft.irfft(self.spectrum)[: self.frames * FRAME]
        return samples

    def envelopes(self, bands_hz: tuple[tuple[int, int], ...]) -> Floats:
        """Power, (bands, samples) at ENVELOPE_RATE_HZ. No band may be wider than that rate."""
        size = 2 * (len(self.spectrum) - 1)
        shifted = np.zeros((len(bands_hz), size * ENVELOPE_RATE_HZ // RATE_HZ), np.complex64)
        for row, band_hz in zip(shifted, bands_hz, strict=True):
            bins, taper = _band_taper(band_hz, size)
            np.multiply(self.spectrum[bins], taper, out=row[: len(taper)])
        analytic = fft.ifft(shifted, norm="forward", overwrite_x=True)
        amplitude = np.abs(analytic[:, : self.frames * ENVELOPE_RATE_HZ // FRAME_RATE_HZ])
        power: Floats = np.square(amplitude) + 1e-4
        return power


def usual_amplitude(samples: Floats, frequency_hz: Doubles) -> Doubles:
    """The median spectrum at these frequencies. It is 1 for white noise of unit power."""
    power = spectrogram(samples, WINDOW, FRAME // 2)
    total = power.sum(axis=0)
    live = np.compress(total >= 1e-6 * linear_quantile(total, 0.8), power, axis=1)  # not the gaps
    median = np.sort(live)[:, live.shape[1] // 2] / np.log(2) + 1e-9 * power.mean() + 1e-30
    amplitude: Doubles = np.interp(frequency_hz, fft.rfftfreq(WINDOW, 1 / RATE_HZ), np.sqrt(median))
    return amplitude


def spectrogram(samples: Floats, window: int, hop: int, bins: slice = slice(None)) -> Floats:
    """Power, (bins, columns). A column is centred on its own `hop` of samples."""
    return stft_power(samples, window, hop, range(window // 2 + 1)[bins], first=hop // 2)


def by_frame(series: Floats, frames: int) -> Floats:
    """From (..., samples) at a multiple of FRAME_RATE_HZ to the means, (..., frames)."""
    size = series.shape[-1] // frames
    return series.reshape(*series.shape[:-1], frames, size) @ np.full(size, 1 / size, np.float32)


@lru_cache(maxsize=4)
def _pass_band(bins: int) -> tuple[Doubles, Doubles]:
    """The frequency of each bin, and its gain."""
    frequency_hz = np.linspace(0, RATE_HZ / 2, bins)
    return frequency_hz, np.interp(frequency_hz, PASS_BAND_HZ, (0, 1, 1, 0))


@lru_cache(maxsize=32)
def _band_taper(band_hz: tuple[int, int], size: int) -> tuple[slice, Floats]:
    """The band's bins in a transform of `size` samples, and their weights."""
    first, last = (edge_hz * size // RATE_HZ for edge_hz in band_hz)
    taper = np.sin(np.linspace(0, np.pi, last - first, dtype=np.float32))
    return slice(first, last), taper / np.sqrt(taper @ taper * size)
