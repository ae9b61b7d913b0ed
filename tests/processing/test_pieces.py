"""A long signal gives in pieces what it would give whole."""

import numpy as np

from processing.dsp import listening
from processing.lungs import model
from processing.lungs.whitening import Whitened

NOISE = np.random.default_rng(0).normal(0, 0.1, 60_000).astype(np.float32)


def test_the_filter(monkeypatch):
    arguments = (NOISE, 2000, (25, 700), [(9.9, 10.2)])
    whole = listening.band_pass(*arguments)
    monkeypatch.setattr(listening, "PIECE_SAMPLES", 7000)
    np.testing.assert_allclose(listening.band_pass(*arguments), whole, atol=1e-6)


def test_the_lung_networks(monkeypatch):
    lungs = model.shipped_lung_model()
    frames = lungs.measure(Whitened.of(NOISE))
    whole = model.frame_probabilities(lungs.networks, frames)
    monkeypatch.setattr(model, "PIECE_FRAMES", 70)
    np.testing.assert_allclose(model.frame_probabilities(lungs.networks, frames), whole, atol=1e-5)
