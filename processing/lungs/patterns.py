"""Small shapes in the spectrogram: strokes, lines and edges, found by a bank of Gabor filters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.dsp.arrays import Floats, at_least
from processing.lungs.whitening import FRAME, Whitened, spectrogram

# Cycles across a patch, in time and in frequency. Along an axis, the phase tells a line from a
# gap, and an onset from a decay.
ALONG_AXES = ((0.8, 0), (1.8, 0), (0, 0.8), (0, 1.6))
OTHERS = ((0, 0), (3, 0), (0.8, 0.8), (0.8, -0.8), (1.8, 0.8), (1.8, -0.8), (0.8, 1.6), (0.8, -1.6))
WAVES = [(*wave, 0) for wave in OTHERS]
WAVES += [(*wave, phase) for phase in (0, 0.25) for wave in ALONG_AXES]
# Phases 0.5 and 0.75 need no filters: their responses are negations, and follow those to WAVES.
# The networks take the four phases of each wave together, and the others last.
ORDER = np.r_[len(OTHERS) + np.arange(4 * len(ALONG_AXES)).reshape(4, -1).T.ravel(), : len(OTHERS)]
FLOOR = np.float32(0.3)  # of the usual power, since the depth of a dip is chance
LEAST_RESPONSE = np.float32(0.8)


@dataclass(frozen=True)
class Scale:
    window: int
    hop: int
    patch: tuple[int, int]  # columns and bins
    step: tuple[int, int]

    def measure(self, sound: Whitened) -> list[Floats]:
        """How strongly each filter answers below and above the middle: each (ORDER, frames)."""
        cells = self._cells(sound)
        lowest_bins = range(0, len(cells) - self.patch[1] + 1, self.step[1])
        energies = np.array([self._energy(cells[low : low + self.patch[1]]) for low in lowest_bins])
        middle = (len(energies) + 1) // 2
        halves = energies[:middle], energies[middle:]
        return [np.log(half.mean(axis=0)[ORDER] + 0.05) for half in halves]

    def _cells(self, sound: Whitened) -> Floats:
        """Levels, (bins, columns of a patch, patches of a frame, frames).

        In this order, all the patches at one pitch are a matrix without being copied.
        """
        levels = np.log(spectrogram(sound.samples, self.window, self.hop, slice(1, -1)) + FLOOR)
        per_frame, reach = FRAME // self.hop, self.patch[0] // 2
        starts = per_frame * np.arange(sound.frames)
        columns = np.arange(-reach, per_frame + reach)[:, None] + starts
        around_frames = levels.take(columns, axis=1, mode="clip")
        within = np.arange(self.patch[0])[:, None] + np.arange(0, per_frame, self.step[0])
        cells: Floats = around_frames.take(within, axis=1)
        return cells

    def _energy(self, cells: Floats) -> Floats:
        """From the `_cells` of one patch's bins to the mean square of each rectified response."""
        _, _, patches, frames = cells.shape
        responses = np.empty((len(ORDER), patches * frames), np.float32)
        np.matmul(self._filters, cells.reshape(-1, patches * frames), out=responses[: len(WAVES)])
        np.negative(responses[len(OTHERS) : len(WAVES)], out=responses[len(WAVES) :])
        responses -= LEAST_RESPONSE
        rectified = at_least(responses, 0).reshape(-1, patches, frames)
        energy: Floats = np.einsum("wpf,wpf->wf", rectified, rectified) / patches
        return energy

    @cached_property
    def _filters(self) -> Floats:
        """(WAVES, bins * columns of a patch), each of unit length and deaf to the mean level."""
        places = np.meshgrid(*(np.linspace(-0.5, 0.5, n) for n in self.patch))
        time, pitch = (each.reshape(-1, 1) for each in places)
        in_time, in_pitch, phase = np.transpose(WAVES)
        filters = np.cos(2 * np.pi * (time * in_time + pitch * in_pitch + phase))
        filters *= np.exp(-5 * (time**2 + pitch**2))
        filters -= filters.mean(axis=0)
        unit: Floats = (filters / np.linalg.norm(filters, axis=0)).T.astype(np.float32)
        return unit


SCALES = (Scale(32, 8, (9, 5), (1, 2)), Scale(96, 20, (9, 9), (2, 4)))  # 36 ms and 90 ms long
