"""The wheezes and crackles of a simulated patient, made one breath at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from acquisition.arrays import Doubles
from acquisition.simulator.patient import BREATH_S, RATE_HZ, SimulatedPatient
from jacket_config.layout import Site

TIME_S = np.arange(round(BREATH_S * RATE_HZ)) / RATE_HZ  # in for the first half, then out
WHEEZE_AMPLITUDE = {"left": 0.006, "right": 0.02}
WHEEZE_HZ = (220, 520)
WHEEZE_PHASE = (0.55, 0.92)  # of the breath
CRACKLE_AMPLITUDE = 0.07
CRACKLE_HZ = (180, 330)
CRACKLE_PHASE = (0.14, 0.47)
CRACKLES_A_BREATH = 22
CRACKLE_S = np.arange(50) / RATE_HZ


def lung_sounds(patient: SimulatedPatient, sites: Sequence[Site], size: int) -> Iterator[Doubles]:
    """Endless chunks of free breathing, shaped (sites, size)."""
    random = patient.random("lungs")
    pitches_hz = random.uniform(*WHEEZE_HZ, (len(sites), 2))  # each site is near other airways
    ahead = np.zeros((len(sites), 0))
    while True:
        breath = np.zeros((len(sites), len(TIME_S)))
        for row, site, own_hz in zip(breath, sites, pitches_hz, strict=True):
            side, zone = site.lung_area or (None, None)
            if patient.lungs == "wheezes" and side:
                row += WHEEZE_AMPLITUDE[side] * sum(_note(hz, random) for hz in own_hz)
            elif patient.lungs == "crackles" and zone == "base":
                row += CRACKLE_AMPLITUDE * _crackles(random)
        ahead = np.hstack([ahead, breath])
        while ahead.shape[1] >= size:
            yield ahead[:, :size]
            ahead = ahead[:, size:]


def _note(pitch_hz: float, random: np.random.Generator) -> Doubles:
    """Its pitch follows the flow of air."""
    progress = np.interp(TIME_S / BREATH_S, WHEEZE_PHASE, (0, 1))
    flow = np.sin(np.pi * progress**0.7)
    waver = 0.02 * np.sin(2 * np.pi * random.uniform(2, 5) * TIME_S)
    hz = pitch_hz * random.normal(1, 0.03) * (0.85 + 0.2 * flow + waver)
    note: Doubles = flow * np.sin(2 * np.pi * np.cumsum(hz) / RATE_HZ)
    return note


def _crackles(random: np.random.Generator) -> Doubles:
    """Each airway rings for a moment as it snaps open."""
    sound = np.zeros(len(TIME_S))
    for phase in random.uniform(*CRACKLE_PHASE, CRACKLES_A_BREATH):
        cycles = random.uniform(*CRACKLE_HZ) * CRACKLE_S
        ring = 2.7 * np.sin(2 * np.pi * cycles) * 1.6 * cycles * np.exp(-1.6 * cycles)
        first = round(phase * len(TIME_S))
        sound[first : first + len(ring)] += random.uniform(0.4, 1) * ring
    return sound
