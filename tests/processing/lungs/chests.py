"""Simulated chests, made once. They test the pipeline, and say nothing of its accuracy."""

from dataclasses import replace
from functools import cache

import numpy as np

from acquisition import SimulatedPatient, simulate_take
from jacket_config import load_layout
from processing import analyze
from storage import Session

LUNG_SITES = [site.name for site in load_layout().sites if site.hears_lungs]
TIME_S = np.arange(14 * 2000) / 2000


@cache
def chest(lungs=None, name="breathing", **patient):
    return simulate_take(SimulatedPatient(lungs=lungs, **patient), 14, name)


@cache
def visit(lungs=None):
    session = Session((chest(lungs),))
    return session, analyze(session)


def back(lungs=None, **patient):
    return chest(lungs, **patient).select([*LUNG_SITES, "ECG"])


def lungs_of(*takes):
    return analyze(Session(takes)).screens.lungs


def sounds_of(analysis):
    return {each.name: each.lung_sounds for each in analysis.takes[0].channels if each.lung_sounds}


def plus(take, sound):
    """At every stethoscope, each with its own delay."""
    samples = take.samples.copy()
    for row, name in enumerate(take.names):
        if name != "ECG":
            samples[row] += np.roll(sound, row % 5)
    return replace(take, samples=samples)
