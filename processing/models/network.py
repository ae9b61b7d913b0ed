"""A multilayer perceptron that scikit-learn fitted, run from its plain arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.dsp.arrays import Doubles, Floats, at_least
from processing.models.file import Arrays, prefixed, within


@dataclass(frozen=True, eq=False)
class Network:
    """Rectified hidden layers and a linear output. With one layer it is a linear model."""

    weights: tuple[Floats, ...]
    biases: tuple[Floats, ...]

    @classmethod
    def from_fitted(cls, estimator: Any, scaler: Any = None) -> Self:
        """From an `MLPClassifier` or `LogisticRegression`, with its `StandardScaler` folded in."""
        if hasattr(estimator, "coefs_"):
            weights, biases = list(estimator.coefs_), list(estimator.intercepts_)
        else:
            weights, biases = [estimator.coef_.T], [estimator.intercept_]
        if scaler is not None:
            weights[0] = weights[0] / scaler.scale_[:, None]
            biases[0] = biases[0] - scaler.mean_ @ weights[0]
        return cls(
            tuple(layer.astype(np.float32) for layer in weights),
            tuple(layer.astype(np.float32) for layer in biases),
        )

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        layers = range(sum(key.startswith("weights") for key in arrays))
        return cls(
            tuple(arrays[f"weights{layer}"] for layer in layers),
            tuple(arrays[f"biases{layer}"] for layer in layers),
        )

    def to_arrays(self) -> dict[str, Floats]:
        weights = {f"weights{layer}": array for layer, array in enumerate(self.weights)}
        return weights | {f"biases{layer}": array for layer, array in enumerate(self.biases)}

    def logits(self, inputs: ArrayLike) -> Floats:
        """From (rows, inputs) to (rows, outputs). Two classes have one output, their log odds."""
        values = np.asarray(inputs, dtype=np.float32)
        for weights, biases in zip(self.weights[:-1], self.biases[:-1], strict=True):
            values = values @ weights
            values += biases
            at_least(values, 0)
        outputs: Floats = values @ self.weights[-1] + self.biases[-1]
        return outputs

    def probabilities(self, inputs: ArrayLike) -> Floats:
        """From (rows, inputs) to (rows, classes), for three classes or more."""
        logits = self.logits(inputs).T.copy()  # NumPy is slow to reduce along short rows
        odds: Floats = np.exp(logits - logits.max(axis=0))
        odds /= odds.sum(axis=0)
        return odds.T

    def regression(self, rows: Doubles, activation: Callable[[Doubles], Doubles]) -> Doubles:
        """From (rows, inputs) to (rows,), for the theses' networks, which are not rectified."""
        for weights, biases in zip(self.weights[:-1], self.biases[:-1], strict=True):
            rows = activation(rows @ weights + biases)
        return (rows @ self.weights[-1] + self.biases[-1])[:, 0]


def ensemble_from_arrays(arrays: Arrays) -> tuple[Network, ...]:
    """The reverse of `ensemble_to_arrays`. Arrays that belong to no member are passed over."""
    members = sorted({key.partition("/")[0] for key in arrays if "/" in key}, key=int)
    return tuple(Network.from_arrays(within(each, arrays)) for each in members)


def ensemble_to_arrays(networks: Sequence[Network]) -> dict[str, NDArray[Any]]:
    members = [prefixed(str(number), each.to_arrays()) for number, each in enumerate(networks)]
    return {key: array for member in members for key, array in member.items()}
