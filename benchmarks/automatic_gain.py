"""How often automatic gain is heard in real heart recordings: as they are, and with some added.

python -m benchmarks.automatic_gain

The added gain control is synthetic. Only the folds that the design did not look at are used.
"""

import numpy as np

from acquisition.automatic_gain import shows_automatic_gain
from processing.training.datasets.recordings import DESIGN_FOLDS, circor, physionet_2016

RELEASES_S = (0.1, 0.25, 1.0)
DEPTH = 4  # by which the loudest sounds are turned down
HISS_SHARE = 0.01  # of the loudest sounds: a cheap codec's own noise, before its gain


def with_automatic_gain(samples: np.ndarray, rate_hz: float, release_s: float) -> np.ndarray:
    peak = np.quantile(np.abs(samples), 0.995)
    noisy = samples + np.random.default_rng(0).normal(0, HISS_SHARE * peak, len(samples))
    decay = np.arange(len(samples)) / (release_s * rate_hz)
    envelope = np.exp(np.maximum.accumulate(np.log(np.abs(noisy) + 1e-12) + decay) - decay)
    return noisy * np.minimum(1, peak / DEPTH / envelope)


def main() -> None:
    print("| Recordings | Count | As they are |", " | ".join(f"{s} s" for s in RELEASES_S), "|")
    for name, subjects in (("CirCor", circor()), ("PhysioNet 2016", physionet_2016())):
        unseen = [each for each in subjects if each.fold not in DESIGN_FOLDS]
        takes = [take for each in unseen for take in each.session().takes]
        heard = [
            [
                shows_automatic_gain(samples, take.rate_hz)
                for samples in (
                    take.samples[0],
                    *(with_automatic_gain(take.samples[0], take.rate_hz, s) for s in RELEASES_S),
                )
            ]
            for take in takes
        ]
        shares = " | ".join(f"{share:.1%}" for share in np.mean(heard, axis=0))
        print(f"| {name} | {len(takes)} | {shares} |")


if __name__ == "__main__":
    main()
