"""Small shapes in the spectrogram: strokes, lines and edges, found by a bank of Gabor filters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.dsp.arrays import Floats
from processing.lungs.whitening import Whitened, spectrogram

# Cycles across a patch, in time and in frequency. Along an axis, the phase tells a line from a
# gap, and an onset from a decay.
ALONG_AXES = ((0.8, 0), (1.8, 0), (0, 0.8), (0, 1.6))
OTHERS = ((0, 0), (3, 0), (0.8, 0.8), (0.8, -0.8), (1.8, 0.8), (1.8, -0.8), (0.8, 1.6), (0.8, -1.6))
WAVES = [(*wave, phase) for wave in ALONG_AXES for phase in (0, 0.25, 0.5, 0.75)]
WAVES += [(*wave, 0) for wave in OTHERS]
FLOOR = np.float32(0.3)  # of the usual power, since the depth of a dip is chance
LEAST_RESPONSE = np.float32(0.8)


@dataclass(frozen=True)
class Scale:
    window: int
    hop: int
    patch: tuple[int, int]  # columns and bins
    step: tuple[int, int]

    def measure(self, sound: Whitened) -> list[Floats]:
        """How strongly each filter answers below and above the middle: each (WAVES, frames)."""
        levels = np.log(spectrogram(sound.samples, self.window, self.hop)[:, 1:-1] + FLOOR)
        padded = np.pad(levels, ((self.patch[0] // 2,) * 2, (0, 0)), "edge")
        patches = sliding_window_view(padded, self.patch)[:: self.step[0], :: self.step[1]]
        strengths = []
        for half in np.array_split(patches, 2, axis=1):
            responses = half.reshape(-1, len(self._filters)) @ self._filters - LEAST_RESPONSE
            energy = np.square(responses.clip(0)).reshape(sound.frames, -1, len(WAVES))
            means = np.full(energy.shape[1], 1 / energy.shape[1], np.float32) @ energy
            strengths.append(np.log(means.T + np.float32(0.05)))
        return strengths

    @cached_property
    def _filters(self) -> Floats:
        """(cells of a patch, WAVES), each of unit length and deaf to the mean level."""
        places = np.meshgrid(*(np.linspace(-0.5, 0.5, n) for n in self.patch), indexing="ij")
        time, pitch = (each.reshape(-1, 1) for each in places)
        in_time, in_pitch, phase = np.transpose(WAVES)
        filters = np.cos(2 * np.pi * (time * in_time + pitch * in_pitch + phase))
        filters *= np.exp(-5 * (time**2 + pitch**2))
        filters -= filters.mean(axis=0)
        unit: Floats = (filters / np.linalg.norm(filters, axis=0)).astype(np.float32)
        return unit


SCALES = (Scale(32, 8, (9, 5), (1, 2)), Scale(96, 20, (9, 9), (2, 4)))  # 36 ms and 90 ms long
