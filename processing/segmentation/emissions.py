"""The HSMM's emissions: how likely each frame of one channel is to be in each heart state.

Springer, Tarassenko and Clifford (Logistic Regression-HSMM-based Heart Sound Segmentation, IEEE
Trans. Biomed. Eng., 2016) take them from a logistic regression. Here a perceptron gives them, from
band levels up to 1.3 s to either side of the frame.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, special

from processing.dsp.arrays import Floats
from processing.dsp.pieces import PIECE_S, in_pieces
from processing.dsp.spectrum import BANDS, FRAME_RATE_HZ, merging_matrix
from processing.models.file import Model, prefixed, within
from processing.models.inputs import InputSets
from processing.models.network import Network

S1, SYSTOLE, S2, DIASTOLE = STATES = range(4)
STATE_RATE_HZ = FRAME_RATE_HZ // 2

NEAR_BAND_STARTS = (0, 1, 2, 3, 5, 7, 9)
FAR_BAND_STARTS = (0, 2, 4)  # of the near bands
NEAR_FRAMES = 7  # the sound itself, in detail
FAR_FRAMES = 64  # its place in the rhythm, coarsely
FAR_OFFSETS = np.array([*range(9, 31, 2), *range(32, FAR_FRAMES + 1, 4)])
LEVEL_FRAMES = 4 * STATE_RATE_HZ
TINY = np.finfo(np.float32).tiny  # what a filter leaves of silence can be less
QUIETEST = 3e-4  # of a band's loud frames: few real recordings are quieter between the sounds
FLOOR = 1e-6  # of the total power: below this a band holds only rounding noise


INPUTS = InputSets[Callable[[Floats], Floats]](
    {
        "states-1": lambda power: context_windows(band_levels(power)),
        "states-2": lambda power: context_windows(band_levels(over_a_floor(power))),
    }
)


@dataclass(frozen=True, eq=False)
class Segmenter:
    network: Network
    inputs: str = INPUTS.newest

    @classmethod
    def of(cls, model: Model) -> Self:
        return cls(Network.from_arrays(within("segmenter", model.arrays)), INPUTS.named_by(model))

    def to_arrays(self) -> dict[str, Floats]:
        return prefixed("segmenter", self.network.to_arrays())

    def posteriors(self, power: Floats) -> Floats:
        """From (frames at FRAME_RATE_HZ, BANDS) of power to (frames at STATE_RATE_HZ, STATES)."""

        def of(piece: slice) -> Floats:
            return self._posteriors(power[2 * piece.start : 2 * piece.stop])

        return in_pieces(of, (len(power) + 1) // 2, PIECE_S * STATE_RATE_HZ, 2 * LEVEL_FRAMES)

    def _posteriors(self, power: Floats) -> Floats:
        if not power.any():
            return np.full(((len(power) + 1) // 2, len(STATES)), 1 / len(STATES), dtype=np.float32)
        logits = self.network.logits(INPUTS[self.inputs](power))
        posteriors: Floats = special.softmax(logits, axis=1)
        return posteriors


def over_a_floor(power: Floats) -> Floats:
    """With a floor under the nearby sounds, so that a gated silence is an ordinary quiet."""
    nearby = ndimage.maximum_filter1d(power, 2 * FRAME_RATE_HZ, axis=0)
    loud = np.quantile(power, 0.97, axis=0).astype(np.float32)
    floored: Floats = power + np.float32(QUIETEST) * np.minimum(nearby, loud)
    return floored


def band_levels(power: Floats) -> Floats:
    """Log power against each band's own running level: free of gain and frequency response.

    From (frames at FRAME_RATE_HZ, BANDS) to (frames at STATE_RATE_HZ, near bands).
    """
    merged = power @ merging_matrix(NEAR_BAND_STARTS, BANDS)
    bands = ndimage.convolve1d(merged, [0.25, 0.5, 0.25], axis=0)[::2]
    total = bands.sum(axis=1)
    heard = total > FLOOR * np.quantile(total[total > 0], 0.9)  # a gap must not set the level
    levels = np.log(bands + np.float32(FLOOR * np.median(total[heard])).clip(TINY))
    weight = heard[:, None].astype(np.float32)
    levels -= _running_mean(levels * weight) / np.maximum(_running_mean(weight), 1e-3)
    levels *= weight
    spread = np.sqrt(_running_mean(np.square(levels[:, :4]).mean(axis=1, keepdims=True)).clip(0))
    scaled: Floats = np.clip(levels / (0.5 + 0.5 * spread), -4, 6)
    return scaled


def context_windows(levels: Floats) -> Floats:
    """From `band_levels` to (frames, inputs): a row of its surroundings for each."""
    padded = np.pad(levels, ((NEAR_FRAMES, NEAR_FRAMES), (0, 0)))
    near = sliding_window_view(padded.ravel(), (2 * NEAR_FRAMES + 1) * levels.shape[1])
    coarse = np.add.reduceat(levels, FAR_BAND_STARTS, axis=1) / 2
    coarse = np.pad(ndimage.maximum_filter1d(coarse, 3, axis=0), ((FAR_FRAMES, FAR_FRAMES), (0, 0)))
    centres = np.arange(len(levels)) + FAR_FRAMES
    far = coarse.take(centres[:, None] + np.concatenate([-FAR_OFFSETS, FAR_OFFSETS]), axis=0)
    return np.hstack(
        [
            near[:: levels.shape[1]],
            far.reshape(len(centres), 2 * len(FAR_OFFSETS) * len(FAR_BAND_STARTS)),
        ]
    )


def _running_mean(values: Floats) -> Floats:
    mean: Floats = ndimage.uniform_filter1d(values, LEVEL_FRAMES, axis=0)
    return mean
