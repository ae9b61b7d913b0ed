"""A lung sound against its own usual spectrum, which takes the stethoscope out of it.

A device's response, its hum and its hiss are all steady, so little of them is left.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, signal

from processing.dsp.arrays import Doubles, Floats
from processing.dsp.spectrum import RATE_HZ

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
        frequency_hz = np.linspace(0, RATE_HZ / 2, len(spectrum))
        gain = np.interp(frequency_hz, PASS_BAND_HZ, (0, 1, 1, 0))
        gain /= usual_amplitude(samples, frequency_hz)
        return cls(spectrum * gain.astype(np.float32), frames)

    @cached_property
    def samples(self) -> Floats:
        samples: Floats = fft.irfft(self.spectrum)[: self.frames * FRAME]
        return samples

    def envelopes(self, bands_hz: tuple[tuple[int, int], ...]) -> Floats:
        """Power, (bands, samples) at ENVELOPE_RATE_HZ. No band may be wider than that rate."""
        size = 2 * (len(self.spectrum) - 1)
        shifted = np.zeros((len(bands_hz), size * ENVELOPE_RATE_HZ // RATE_HZ), np.complex64)
        for row, (first, last) in zip(shifted, np.array(bands_hz) * size // RATE_HZ, strict=True):
            taper = np.sin(np.linspace(0, np.pi, last - first, dtype=np.float32))
            row[: last - first] = self.spectrum[first:last] * taper / np.sqrt(taper @ taper * size)
        analytic = fft.ifft(shifted, norm="forward")
        power: Floats = _power(analytic[:, : self.frames * ENVELOPE_RATE_HZ // FRAME_RATE_HZ])
        return power + np.float32(1e-4)


def usual_amplitude(samples: Floats, frequency_hz: Doubles) -> Doubles:
    """The median spectrum at these frequencies. It is 1 for white noise of unit power."""
    power = spectrogram(samples, WINDOW, FRAME // 2)
    total = power.sum(axis=1)
    live = power[total >= 1e-6 * np.quantile(total, 0.8)]  # a gap has no spectrum
    median = np.sort(live, axis=0)[len(live) // 2] / np.log(2) + 1e-9 * power.mean() + 1e-30
    amplitude: Doubles = np.interp(frequency_hz, fft.rfftfreq(WINDOW, 1 / RATE_HZ), np.sqrt(median))
    return amplitude


def spectrogram(samples: Floats, window: int, hop: int) -> Floats:
    """Power, (columns, bins). A column is centred on its own `hop` of samples."""
    columns = sliding_window_view(np.pad(samples, window // 2), window)
    taper = signal.windows.hann(window, sym=False).astype(np.float32)
    return _power(
        fft.rfft(columns[hop // 2 : len(samples) : hop] * (taper / np.linalg.norm(taper)))
    )


def by_frame(series: Floats, frames: int) -> Floats:
    """From (..., samples) at a multiple of FRAME_RATE_HZ to the means, (..., frames)."""
    size = series.shape[-1] // frames
    return series.reshape(*series.shape[:-1], frames, size) @ np.full(size, 1 / size, np.float32)


def _power(values: NDArray[np.complex64]) -> Floats:
    return np.square(values.real) + np.square(values.imag)
