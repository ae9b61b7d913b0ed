"""What the lung networks hear of each tenth of a second: its level, its grain and its pitch.

All are ratios within the whitened sound. Logarithms are natural, and of power.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from processing.dsp.arrays import Floats
from processing.dsp.spectrum import RATE_HZ
from processing.lungs import patterns
from processing.lungs.whitening import FRAME, Whitened, by_frame, spectrogram

NARROW_HZ = ((40, 130), (90, 220), (160, 340), (260, 500), (400, 700), (580, 950))
WIDE_HZ = ((60, 420), (150, 640), (450, 940))  # these blur a crackle least
NARROW, WIDE = slice(len(NARROW_HZ)), slice(len(NARROW_HZ), None)
# These count samples of the envelopes, which are 2 ms apart.
SURROUNDINGS = 41
MODULATION_SPANS = (3, 7, 17)
AROUND_PEAK = (-5, -2, -1, 1, 2, 3, 5, 9)
LEAST_PEAK = 1.2

RIDGE_EDGES_HZ = np.array([70, 170, 290, 450, 650, 900])
RIDGE_COLUMNS = 5
RIDGE_SLOPES = (-1, -0.5, 0, 0.5, 1)  # bins a column
# A window, its hop, and the bins that a ridge stands out from: for squeaks and for long notes.
RIDGE_SCALES = ((128, FRAME // 5, 11), (256, FRAME // 2, 15))

COURSE_FRAMES = np.arange(-10, 11, 2)


def measure_frames(sound: Whitened) -> Floats:
    """(frames, features) at FRAME_RATE_HZ. The first features are the narrow bands' levels."""
    power = sound.envelopes(NARROW_HZ + WIDE_HZ)
    levels = np.log(power)
    grain = levels - _smoothed(levels, SURROUNDINGS)
    # The mean of the logarithm hardly feels a click, and the logarithm of the mean does.
    steady, total = by_frame(levels, sound.frames), np.log(by_frame(power, sound.frames))
    rows = [
        steady[NARROW],
        np.log(np.maximum(total - steady, 0.05)),
        *_modulation(grain, sound.frames),
        *_togetherness(grain[NARROW], sound.frames),
        *_peaks(grain, sound.frames),
        *(_ridges(sound, *scale) for scale in RIDGE_SCALES),
        *(half for scale in patterns.SCALES for half in scale.measure(sound)),
    ]
    return np.vstack(rows).T


def in_context(frames: Floats) -> Floats:
    """Each frame with the seconds around it, which tell where in the breath it lies."""
    near = _smoothed(frames.T, 3)
    loudness = _smoothed(np.array([frames[:, 1:3].mean(axis=1), frames[:, 3:6].mean(axis=1)]), 2)
    around = (np.arange(len(frames)) + COURSE_FRAMES[:, None]).clip(0, len(frames) - 1)
    rows = [
        near,
        _smoothed(frames.T, 9),
        ndimage.maximum_filter1d(near, 9),
        _smoothed(frames.T, 31),
        *loudness[:, around],
    ]
    return np.vstack(rows).T


def _modulation(grain: Floats, frames: int) -> list[Floats]:
    """How much each band's amplitude flutters, from fast to slow."""
    amplitude = np.exp(grain[1:] / 2)
    smooth = [amplitude, *(_smoothed(amplitude, span) for span in MODULATION_SPANS)]
    return [np.log(by_frame(np.square(each), frames) + 1e-3) for each in np.diff(smooth, axis=0)]


def _togetherness(grain: Floats, frames: int) -> list[Floats]:
    """A transient strikes several bands at once, and a crackle's pitch falls as it fades."""
    rise = grain.clip(-1.5) - np.float32(0.17)  # about 0 on average, in noise
    smooth = _smoothed(rise, 3)
    lower_later = np.roll(smooth[:-1], -1, axis=1) - np.roll(smooth[:-1], 1, axis=1)
    products = [*(rise[:-apart] * rise[apart:] for apart in (1, 2, 4)), lower_later * smooth[1:]]
    return [by_frame(each, frames) for each in products]


def _peaks(grain: Floats, frames: int) -> list[Floats]:
    """How many transients there are, and their mean spectrum, rise and decay."""
    ratio = np.exp(grain)
    height = np.log(ratio[WIDE].mean(axis=0))
    at = np.flatnonzero((height > LEAST_PEAK) & (height == ndimage.maximum_filter1d(height, 5)))
    around = (at + np.array(AROUND_PEAK)[:, None]).clip(0, len(height) - 1)
    shapes = np.log1p(np.vstack([ratio[NARROW, at], *ratio[WIDE, around]])) - np.float32(0.9)
    weights = np.zeros((len(at), frames), np.float32)
    weights[np.arange(len(at)), at * frames // len(height)] = height[at] - LEAST_PEAK
    total = weights.sum(axis=0) + np.float32(0.5)
    return [np.log(total), shapes @ weights / total]


def _ridges(sound: Whitened, window: int, hop: int, beside: int) -> Floats:
    """In each band, how far the best line through the spectrogram stands over its sides."""
    power = spectrogram(sound.samples, window, hop) + np.float32(1e-8)
    power /= np.sort(power, axis=0)[int(0.3 * len(power))].clip(1e-5)  # a steady tone is no wheeze
    levels = np.log(power)
    relief = np.exp((levels - ndimage.uniform_filter(levels, (3, beside))) / 2)
    reach = RIDGE_COLUMNS // 2
    shifted = sliding_window_view(np.pad(relief, reach, constant_values=1), relief.shape)
    steps = range(-reach, reach + 1)
    lines = [
        sum(shifted[reach + step, reach + round(slope * step)] for step in steps)
        for slope in RIDGE_SLOPES
    ]
    edges = RIDGE_EDGES_HZ * window // RATE_HZ
    best = np.maximum.reduceat(np.max(lines, axis=0)[:, : edges[-1]], edges[:-1], axis=1)
    return by_frame(np.log(best.T / RIDGE_COLUMNS), sound.frames)


def _smoothed(rows: Floats, span: int) -> Floats:
    smooth: Floats = ndimage.uniform_filter1d(rows, span)
    return smooth
