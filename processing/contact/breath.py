"""Whether a stethoscope hears the lungs breathe, be they healthy or not.

Breath is noise that swells and fades smoothly, in several bands at once, and comes again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from scipy import ndimage, special

from processing.contact.interference import tonality
from processing.contact.octaves import POWER_FLOOR, window_starts
from processing.dsp.arrays import Floats
from processing.dsp.spectrum import BANDS, FRAME_RATE_HZ, HOP, Sound, merging_matrix
from processing.dsp.statistics import autocorrelation, quantiles, standardise
from processing.models.file import Model, shipped_model
from processing.models.inputs import InputSets
from processing.models.network import Network

NAME = "breath"
HEARD = 0.7  # from this probability up, the breathing can be judged
ABSENT = 0.08  # under this, there is none
LEAST_S = 2.0
WINDOW_FRAMES = 20 * FRAME_RATE_HZ
BAND_STARTS = (0, 3, 5, 7, 9, 10)  # the bands that start at 16, 109, 172, 297, 484 and 609 Hz
STEP = 10  # frames
SPREAD = np.array([0.05, 0.25, 0.5, 0.75, 0.9, 0.98])
PAIRS = np.triu_indices(len(BAND_STARTS), 1)


def measure_breath(sound: Sound) -> Floats:
    """One row. A fixed gain in any band leaves it as it was."""
    steps = len(sound.power) // STEP
    floor = POWER_FLOOR + np.float32(1e-9) * sound.power.mean()
    levels = np.log(sound.power[: steps * STEP] + floor)
    levels -= np.median(levels, axis=0)
    members = merging_matrix(BAND_STARTS, BANDS)
    levels = ((levels @ members) / members.sum(axis=0)).T.reshape(-1, steps, STEP)
    mean, roughness = levels.mean(axis=2), np.log(levels.std(axis=2) + np.float32(0.05))
    sustained = ndimage.grey_opening(mean, (1, 3))
    swell = standardise(sustained)
    acf = autocorrelation(swell[1:5].mean(axis=0), 70)
    order = np.argsort(sustained[1:5].mean(axis=0))
    quiet, loud = order[: steps // 3], order[-steps // 4 :]
    parts = [
        np.arcsinh(2 * quantiles(sustained, SPREAD)),
        np.log(quantiles(mean - sustained, SPREAD[3:]) + 0.05),
        np.log(np.abs(np.diff(sustained)).mean(axis=1) + 0.01),
        *(roughness[:, each].mean(axis=1) for each in (quiet, loud)),
        (swell @ swell.T / steps)[PAIRS],
        acf[[2, 4, 7]],
        [acf[3:15].min(), acf[5:10].max(), acf[10:25].max(), acf[25:].max() if steps > 70 else 0],
        [np.log(tonality(sound.samples) + 0.1), np.log(sound.duration_s)],
    ]
    row: Floats = np.concatenate([np.ravel(part) for part in parts], dtype=np.float32)
    return row


INPUTS = InputSets[Callable[[Sound], Floats]]({"breath-1": measure_breath})


@dataclass(frozen=True, eq=False)
class BreathModel:
    network: Network
    inputs: str = INPUTS.newest

    @classmethod
    def of(cls, model: Model) -> Self:
        return cls(Network.from_arrays(model.arrays), INPUTS.named_by(model))

    def to_model(self) -> Model:
        return Model(NAME, self.inputs, self.network.to_arrays())

    def probability(self, sound: Sound) -> float:
        """Of a long sound, the mean over its windows."""
        if sound.duration_s < LEAST_S or not sound.power.any():
            return 0.0
        size = min(WINDOW_FRAMES, len(sound.power))
        windows = (
            Sound(sound.samples[start * HOP :][: size * HOP], sound.power[start:][:size])
            for start in window_starts(len(sound.power), size, size)
        )
        rows = [INPUTS[self.inputs](window) for window in windows]
        return float(special.expit(self.network.logits(rows)).mean())


def breath_probability(sound: Sound) -> float:
    return shipped_breath_model().probability(sound)


@cache
def shipped_breath_model() -> BreathModel:
    return BreathModel.of(shipped_model(NAME))
