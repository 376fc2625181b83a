"""The paper's feed-forward network as a scikit-learn classifier."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from dunelab.objects._conjugate_gradient import minimise

_ROWS_AT_ONCE = 32_768


class NetworkClassifier(ClassifierMixin, BaseEstimator):
    """A tanh network trained by scaled conjugate gradient, on inputs scaled to [-1, 1].

    `hidden` gives the layers' sizes and `alpha` the weight decay. Each input is scaled through
    `quantiles` of its training values: 2 is the paper's straight line from minimum to maximum,
    and more keep a few outliers from squeezing the rest together. Missing values become 0.

    >>> lengths = [[10], [12], [15], [18], [60], [75], [90], [400]]
    >>> model = NetworkClassifier().fit(lengths, ["non_dune"] * 4 + ["dune"] * 4)
    >>> model.predict([[11], [200]]).tolist()
    ['non_dune', 'dune']
    """

    def __init__(
        self,
        *,
        hidden: Sequence[int] = (30, 15),
        alpha: float = 1.0,
        quantiles: int = 9,
        max_iter: int = 100,
        random_state: int | None = 0,
    ) -> None:
        self.hidden = hidden
        self.alpha = alpha
        self.quantiles = quantiles
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Learn the classes `y` of the rows of `X`."""
        X, y = validate_data(self, X, y, dtype=float, ensure_all_finite="allow-nan")
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        self.knots_ = quantile_knots(X, self.quantiles)
        sizes = self._sizes()
        objective = partial(
            loss_and_gradient,
            sizes=sizes,
            inputs=scale(X, self.knots_),
            targets=np.eye(sizes[-1])[codes],
            alpha=self.alpha,
        )
        start = _initial_weights(sizes, check_random_state(self.random_state))
        self.weights_, self.n_iter_ = minimise(objective, start, max_iter=self.max_iter, tol=1e-4)
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """The probability of each of `classes_` for each row."""
        check_is_fitted(self)
        X = validate_data(
            self, X, dtype=[np.float64, np.float32], ensure_all_finite="allow-nan", reset=False
        )
        layers = _layers(self.weights_, self._sizes())
        parts = (X[start : start + _ROWS_AT_ONCE] for start in range(0, len(X), _ROWS_AT_ONCE))
        return np.exp(np.vstack([_forward(layers, scale(part, self.knots_))[-1] for part in parts]))

    def predict(self, X: Any) -> np.ndarray:
        """The most probable class of each row."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def _sizes(self) -> tuple[int, ...]:
        return (self.n_features_in_, *self.hidden, len(self.classes_))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def quantile_knots(values: np.ndarray, count: int) -> np.ndarray:
    """`count` evenly spaced quantiles of each column, as (columns, count)."""
    filled = np.where(np.isnan(values).all(axis=0), 0.0, values)
    quantile = np.nanquantile if np.isnan(filled).any() else np.quantile
    return quantile(filled, np.linspace(0, 1, count), axis=0).T


def scale(values: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """Map each column onto [-1, 1], in equal steps from knot to knot.

    >>> scale(np.array([[0.0], [1], [7], [99], [np.nan]]), np.array([[0, 2, 12]])).ravel()
    array([-1. , -0.5,  0.5,  1. ,  0. ])
    """
    scaled = np.zeros(values.shape, order="F")
    for column, points in enumerate(map(np.unique, knots)):
        if len(points) > 1:
            levels = np.linspace(-1, 1, len(points))
            scaled[:, column] = np.interp(values[:, column], points, levels)
    return np.nan_to_num(scaled, copy=False)


def weight_count(sizes: Sequence[int]) -> int:
    """How many weights and biases a network with layers of these sizes has."""
    return sum((before + 1) * after for before, after in pairwise(sizes))


def loss_and_gradient(
    weights: np.ndarray, sizes: Sequence[int], inputs: np.ndarray, targets: np.ndarray, alpha: float
) -> tuple[float, np.ndarray]:
    """Cross-entropy plus weight decay, per row, and its gradient by back-propagation."""
    layers = _layers(weights, sizes)
    *activations, log_probability = _forward(layers, inputs)
    loss = -np.vdot(targets, log_probability)
    error = np.exp(log_probability) - targets
    gradient = np.empty_like(weights)
    slopes = _layers(gradient, sizes)
    for depth in reversed(range(len(layers))):
        matrix = layers[depth][:-1]
        loss += alpha / 2 * np.vdot(matrix, matrix)
        slopes[depth][:-1] = activations[depth].T @ error + alpha * matrix
        slopes[depth][-1] = error.sum(axis=0)
        if depth:
            error = error @ matrix.T * (1 - activations[depth] ** 2)
    return float(loss) / len(inputs), gradient / len(inputs)


def _layers(weights: np.ndarray, sizes: Sequence[int]) -> list[np.ndarray]:
    """Views of the flat weights: one matrix for each layer, whose last row holds the biases."""
    layers, start = [], 0
    for before, after in pairwise(sizes):
        end = start + (before + 1) * after
        layers.append(weights[start:end].reshape(before + 1, after))
        start = end
    return layers


def _forward(layers: list[np.ndarray], inputs: np.ndarray) -> list[np.ndarray]:
    """The inputs, each hidden layer's activations, and the log-probabilities."""
    outputs = [inputs]
    for layer in layers[:-1]:
        outputs.append(np.tanh(outputs[-1] @ layer[:-1] + layer[-1]))
    scores = outputs[-1] @ layers[-1][:-1] + layers[-1][-1]
    scores -= scores.max(axis=1, keepdims=True)
    return [*outputs, scores - np.log(np.exp(scores).sum(axis=1, keepdims=True))]


def _initial_weights(sizes: Sequence[int], random: np.random.RandomState) -> np.ndarray:
    weights = np.zeros(weight_count(sizes))
    for layer in _layers(weights, sizes):
        layer[:-1] = random.normal(0, np.sqrt(2 / sum(layer.shape)), layer[:-1].shape)
    return weights
