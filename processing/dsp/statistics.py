"""Statistics along the last axis of an array, written for many short series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from processing.dsp.arrays import Doubles, Floats, Real


def quantile(series: Floats, fraction: float) -> float:
    """Of (frames,), by nearest rank, at a tenth of NumPy's cost on short series."""
    return float(np.sort(series)[round(fraction * (len(series) - 1))])


def quantiles(series: Floats, fractions: Doubles) -> Floats:
    """From (..., frames) to (..., fractions), by nearest rank."""
    picked: Floats = np.sort(series)[..., np.rint(fractions * (series.shape[-1] - 1)).astype(int)]
    return picked


def median(values: NDArray[Real], axis: int = -1) -> NDArray[Real]:
    """As NumPy's, of finite values. That selects, which takes several times as long as a sort."""
    ordered, count = np.sort(values, axis), values.shape[axis]
    below, above = ordered.take((count - 1) // 2, axis), ordered.take(count // 2, axis)
    middle: NDArray[Any] = (below + above) / 2
    return middle


def linear_quantile(series: NDArray[Real], fraction: float | Sequence[float]) -> NDArray[Real]:
    """As NumPy's `quantile`, which interpolates: (...,) or (..., fractions). Also by a sort."""
    ordered, rank = np.sort(series), np.multiply(fraction, series.shape[-1] - 1)
    below, above = ordered[..., rank.astype(int)], ordered[..., np.ceil(rank).astype(int)]
    between: NDArray[Real] = below + (above - below) * (rank % 1).astype(series.dtype)
    return between


def running_median(values: NDArray[np.floating], size: int) -> Doubles:
    """Of (values,), over an odd `size` and mirrored at the ends."""
    reach = size // 2
    windows = sliding_window_view(np.pad(values, reach, "reflect"), size)
    medians: Doubles = np.sort(windows)[:, reach]
    return medians


def standardise(series: Floats) -> Floats:
    """Z-scores of (..., frames). A flat series gives zeros."""
    frames = series.shape[-1]
    centred = series - series.sum(axis=-1, keepdims=True) / frames
    deviation = np.sqrt(np.vecdot(centred, centred) / frames)
    scaled: Floats = centred / (deviation[..., None] + 1e-3)
    return scaled


def detrend(rows: NDArray[Real]) -> NDArray[Real]:
    """Each row of (..., samples), less the straight line that fits it best."""
    ramp = np.linspace(-1, 1, rows.shape[-1], dtype=rows.dtype)
    slopes = rows @ ramp / (ramp @ ramp)
    level: NDArray[Real] = rows - rows.mean(axis=-1, keepdims=True) - slopes[..., None] * ramp
    return level


def unit_norm(rows: Floats) -> Floats:
    """Each row of (..., samples) at length 1, so that a product of two is their cosine."""
    lengths = np.sqrt(np.einsum("...i,...i", rows, rows))[..., None]
    scaled: Floats = rows * (1 / (lengths + 1e-30))
    return scaled


def autocorrelation(series: Floats, lags: int) -> Floats:
    """From standardised (..., frames) to (..., lags), starting at lag 0."""
    # Only halfway to unbiased, since long lags rest on few frames.
    counts = np.maximum(series.shape[-1] - np.arange(lags, dtype=np.float32) / 2, 1)
    acf: Floats = lagged_sums(series, lags) / counts
    return acf


def lagged_sums(series: NDArray[Real], lags: int) -> NDArray[Real]:
    """From (..., frames) to (..., lags): the sum of its products with itself that much later."""
    size = fft.next_fast_len(series.shape[-1] + lags, real=True)
    spectrum = fft.rfft(series, size)
    sums: NDArray[Real] = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., :lags]
    return sums
