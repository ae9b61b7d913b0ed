"""Fit a device's clock to the timestamps of its blocks.

A timestamp is late by however long its block waited: for a USB frame, for the scheduler, for
the interpreter. So the clock is the line along the lower edge of the stamps, not through their
middle. Each unbroken run has its own start; all runs share the crystal's drift.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from acquisition.feed import Block, Device
from storage.session import DeviceClock

Stamp = tuple[float, float, float]
"""A block's first sample by the run's nominal rate, by the ADC's time and by the host's."""
Series = NDArray[np.float64]

EDGE_QUANTILE = 0.05  # the line lies above this share of the stamps
USUAL_DRIFT = 150e-6  # holds the fit near zero until a few seconds of stamps outweigh it
LARGEST_DRIFT = 3000e-6
SEARCH_STEPS = np.linspace(-1, 1, 25)
SEARCH_ROUNDS = 8
USB_FRAME_S = 0.001
SANE_WAIT_S = (-0.002, 5.0)  # from the ADC's time for a block's end to its arrival
SANE_SHARE = 0.8
CHANCE_FACTOR = 5  # covers the ends of the line, and the worst of many devices
MISFIT_STAMPS = 150
EXACT_S = 1e-7
HOST_FLOOR_S = 0.002  # a USB frame and a wake-up, which the host's clock cannot see into


@dataclass(frozen=True)
class ClockFit:
    clock: Literal["exact", "adc", "host"]  # exact: replayed or simulated
    starts_s: tuple[float, ...]  # of each run
    stretch: float  # true seconds per nominal second
    residual_s: float  # how late the median stamp is
    jitter_s: float  # how late nine in ten are at most
    error_s: float  # how far the line may be from the stamps' true lower edge

    def time_s(self, nominal_s: float, run: int = -1) -> float:
        return self.starts_s[run] + self.stretch * nominal_s

    def lateness_s(self, stamp: Stamp) -> float:
        """Of a stamp that continues the last run."""
        nominal_s, adc_s, host_s = stamp
        return (host_s if self.clock == "host" else adc_s) - self.time_s(nominal_s)

    def evidence(self, device: Device, rate_hz: float, running: bool) -> DeviceClock:
        if self.clock == "exact":
            return DeviceClock(device.name, device.names, rate_hz, 0.0, 0.0, 0.0, self.clock)
        bound_s = self.error_s + 0.25 / rate_hz
        if self.clock == "host":
            bound_s += HOST_FLOOR_S + self.residual_s
        return DeviceClock(
            device.name,
            device.names,
            rate_hz,
            drift_ppm=round((1 / self.stretch - 1) * 1e6, 2),
            residual_ms=round(self.residual_s * 1e3, 3),
            bound_ms=round(bound_s * 1e3, 3),
            clock=f"{self.clock}, running fit" if running else self.clock,
        )


def stamp_of(block: Block, first_sample: int) -> Stamp:
    duration_s = block.samples.shape[1] / block.rate_hz
    return first_sample / block.rate_hz, block.adc_s, block.host_s - duration_s


def fit_clock(runs: Sequence[Series]) -> ClockFit:
    """From the stamps of each run, shaped (blocks, 3)."""
    wait_s = np.concatenate([stamps[:, 2] - stamps[:, 1] for stamps in runs])
    sane = np.mean((wait_s > SANE_WAIT_S[0]) & (wait_s < SANE_WAIT_S[1])) >= SANE_SHARE
    nominal_s = [stamps[:, 0] for stamps in runs]
    offset_s = [stamps[:, 1 if sane else 2] - stamps[:, 0] for stamps in runs]
    exact = np.abs(wait_s).max() < EXACT_S
    drift = 0.0 if exact else _find_drift(nominal_s, offset_s)
    level_s = [offset - drift * time for time, offset in zip(nominal_s, offset_s, strict=True)]
    starts_s = [_lower_edge(level) for level in level_s]
    lateness_s = [level - start for level, start in zip(level_s, starts_s, strict=True)]
    ordered_s = np.sort(np.concatenate(lateness_s))
    residual_s = _quantile(ordered_s, 0.5)
    return ClockFit(
        clock="exact" if exact else "adc" if sane else "host",
        starts_s=tuple(starts_s),
        stretch=1 + drift,
        residual_s=residual_s,
        jitter_s=_quantile(ordered_s, 0.9),
        error_s=max(_error_s(each, residual_s) for each in lateness_s),
    )


def _error_s(lateness_s: Series, residual_s: float) -> float:
    """Chance, or a misfit: a crystal that wanders, or losses too small to be seen one by one."""
    chance_s = CHANCE_FACTOR * residual_s / math.sqrt(len(lateness_s))
    parts = np.array_split(lateness_s, max(len(lateness_s) // MISFIT_STAMPS, 1))
    return max(chance_s, *(abs(_lower_edge(part)) for part in parts))


def _find_drift(nominal_s: list[Series], offset_s: list[Series]) -> float:
    """Quantile regression: the mean of ever finer grids of drifts, weighted by their fit."""
    centre, reach = 0.0, LARGEST_DRIFT
    for _ in range(SEARCH_ROUNDS):
        drifts = centre + reach * SEARCH_STEPS
        cost = 0.5 * (drifts / USUAL_DRIFT) ** 2
        for time, offset in zip(nominal_s, offset_s, strict=True):
            cost += _quantile_loss(offset - drifts[:, None] * time) / USB_FRAME_S
        weights = np.exp(cost.min() - cost)
        centre = float(weights @ drifts / weights.sum())
        if weights.sum() > 2:  # several drifts fit alike, so a finer grid would add nothing
            break
        reach = 2 * (drifts[1] - drifts[0])
    return centre


def _quantile_loss(levels_s: Series) -> Series:
    """Of each row about its own lower edge."""
    rank = int(EDGE_QUANTILE * levels_s.shape[1])
    parted = np.partition(levels_s, rank)
    above_s = parted - parted[:, rank, None]
    loss: Series = above_s.sum(axis=1) - above_s[:, :rank].sum(axis=1) / EDGE_QUANTILE
    return loss


def _lower_edge(level_s: Series) -> float:
    """A rare stamp is far too early: its thread slept between reading the clock and the buffer."""
    ordered = np.sort(level_s)
    lower, upper = _quantile(ordered, 0.25), _quantile(ordered, 0.75)
    fence_s = lower - max(2 * (upper - lower), USB_FRAME_S)
    return _quantile(ordered[ordered >= fence_s], EDGE_QUANTILE)


def _quantile(ordered: Series, share: float) -> float:
    return float(ordered[int(share * len(ordered))])
