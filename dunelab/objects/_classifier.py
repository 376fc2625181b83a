"""The two-stage classifier of Vaz et al. (2015), and the descriptors that it sees."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.utils.validation import check_is_fitted

from dunelab._errors import InputError
from dunelab.objects._classes import CLASSES
from dunelab.objects._network import NetworkClassifier

_DIRECTIONAL = ("azimuth", "aspect", "attitude")
_NOT_DESCRIPTORS = ("id", "fid", "class_probability")


def descriptor_table(objects: pd.DataFrame) -> pd.DataFrame:
    """The numeric columns that a classifier may see: no identifier and no direction.

    Dunes of one field share a trend, and a classifier that learnt it would erase all others.

    >>> lines = pd.DataFrame({"id": [1], "length": [80.0], "azimuth": [12.0], "class": ["dune"]})
    >>> list(descriptor_table(lines))
    ['length']
    """
    names = [
        name
        for name, kind in objects.dtypes.items()
        if pd.api.types.is_numeric_dtype(kind)
        and name not in _NOT_DESCRIPTORS
        and not any(word in str(name).lower() for word in _DIRECTIONAL)
    ]
    values = np.empty((len(objects), len(names)), dtype=np.float32, order="F")
    for column, name in enumerate(names):
        values[:, column] = objects[name].to_numpy(dtype=np.float32, na_value=np.nan)
    values[np.isinf(values)] = np.nan
    return pd.DataFrame(values, index=objects.index, columns=names, copy=False)


class TwoStageClassifier(ClassifierMixin, BaseEstimator):
    """First tell dune forms from the rest, then slipfaces from other dune forms.

    `stage` is "network" (the paper's), "forest", or any classifier with `predict_proba`. A stage
    whose labels are all of one class always answers that class. A model fitted to a table picks
    its descriptors by name, so it can be given the lines of another scene as they are.
    """

    feature_names_in_: np.ndarray
    trained_on_: dict[str, Any]

    def __init__(self, stage: Any = "network", *, random_state: int = 0) -> None:
        self.stage = stage
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Learn from descriptors `X` and the class names `y`."""
        values, names = np.asarray(X, dtype=float), np.asarray(y, dtype=str)
        if unknown := sorted(set(names.tolist()) - set(CLASSES)):
            raise InputError(f"Unknown class {unknown[0]!r}: use {', '.join(CLASSES)}.")
        if isinstance(X, pd.DataFrame):
            self.feature_names_in_ = np.asarray(X.columns, dtype=object)
        self.n_features_in_ = values.shape[1]
        self.classes_ = np.array(CLASSES)
        self.training_ = (values, names)
        dune = names != "non_dune"
        self.stages_ = [
            self._fit_stage(values, dune),
            self._fit_stage(values[dune], names[dune] == "slipface"),
        ]
        return self

    def predict_stages(self, X: Any) -> np.ndarray:
        """Two columns: the probability of a dune form, and of a slipface if it is one."""
        check_is_fitted(self)
        values = self._inputs(X)
        result = np.empty((len(values), 2))
        for column, stage in enumerate(self.stages_ if len(values) else []):
            constant = isinstance(stage, float)
            result[:, column] = stage if constant else stage.predict_proba(values)[:, 1]
        return result

    def predict_proba(self, X: Any) -> np.ndarray:
        """The probabilities of non_dune, dune and slipface."""
        return class_probabilities(self.predict_stages(X))

    def predict(self, X: Any) -> np.ndarray:
        """The class of each row, decided stage by stage."""
        codes = class_codes(self.predict_stages(X))
        return self.classes_[codes]

    def _fit_stage(self, values: np.ndarray, answers: np.ndarray) -> Any:
        if answers.all() or not answers.any():
            return float(answers.any())
        if self.stage == "network":
            model = NetworkClassifier(random_state=self.random_state)
        elif self.stage == "forest":
            model = RandomForestClassifier(60, random_state=self.random_state)
        elif isinstance(self.stage, str):
            raise InputError(f'Unknown classifier {self.stage!r}: use "network" or "forest".')
        else:
            model = clone(self.stage)
        return model.fit(values, answers)

    def _inputs(self, X: Any) -> np.ndarray:
        if isinstance(X, pd.DataFrame) and hasattr(self, "feature_names_in_"):
            if missing := [name for name in self.feature_names_in_ if name not in X]:
                raise InputError(
                    f"The model needs descriptors that these lines lack: {', '.join(missing)}. Map "
                    "them with the DEM and layers that it was trained with, or train a new model."
                )
            X = X[list(self.feature_names_in_)]
        return np.asarray(X)


def class_codes(stages: np.ndarray) -> np.ndarray:
    """Positions in CLASSES, from the two stages' probabilities."""
    return np.where(stages[:, 0] > 0.5, 1 + (stages[:, 1] > 0.5), 0)


def class_probabilities(stages: np.ndarray) -> np.ndarray:
    """The probability of each of CLASSES, from the two stages' probabilities."""
    dune, slipface = stages.T
    return np.column_stack([1 - dune, dune * (1 - slipface), dune * slipface])
