"""The paper's network: the present envelopes, ten hidden units and one output."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emg_torque.models.interface import TorqueModel, Trial, examples
from limbkit_core.curves import Array
from limbkit_core.errors import LimbkitError, missing_extra
from limbkit_core.settings import Settings, setting

_MOST_SAMPLES = 4000


@dataclass(frozen=True)
class MlpSettings(Settings):
    """The defaults are the paper's."""

    hidden_units: int = setting(10, "", "Logistic units.", 1, 200)
    epochs: int = setting(1000, "", "Steps of gradient descent, each on all the data.", 1, 100_000)
    learning_rate: float = setting(0.3, "", "For inputs and torque of unit variance.", 1e-6, 10.0)
    momentum: float = setting(0.89, "", "The share of a step that carries into the next.", 0, 0.999)


@dataclass(frozen=True)
class MlpModel(TorqueModel):
    kind = "mlp"
    weights: Array
    biases: Array
    output_nm: Array
    offset_nm: Array

    def torque(self, past: Array) -> Array:
        logistic = 0.5 + 0.5 * np.tanh(0.5 * (past[:, 0] @ self.weights + self.biases))
        return np.asarray(logistic @ self.output_nm + self.offset_nm)


def fit_mlp(trials: Sequence[Trial], settings: MlpSettings) -> MlpModel:
    try:
        from sklearn.neural_network import MLPRegressor
    except ImportError:
        raise LimbkitError(missing_extra("fitting mlp", "scikit-learn", "emg")) from None

    data = examples(trials, np.zeros(1), _MOST_SAMPLES)
    emg, torque = data.windows[:, 0], data.torque
    mean, spread, spread_nm = emg.mean(axis=0), emg.std(axis=0) + 1e-9, torque.std() + 1e-9
    network = MLPRegressor(
        hidden_layer_sizes=(settings.hidden_units,),
        activation="logistic",
        solver="sgd",
        alpha=0.0,
        batch_size=len(emg),
        shuffle=False,
        learning_rate_init=settings.learning_rate,
        momentum=settings.momentum,
        nesterovs_momentum=False,
        max_iter=settings.epochs,
        n_iter_no_change=settings.epochs,
        random_state=0,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that it ran for all its epochs, as it is meant to
        try:
            network.fit((emg - mean) / spread, (torque - torque.mean()) / spread_nm)
            diverged = not network.loss_ < 10.0
        except ValueError:
            diverged = True
    if diverged:
        raise LimbkitError("the network's training diverged; give a lower --learning-rate")
    (weights, output), (biases, offset) = network.coefs_, network.intercepts_
    return MlpModel(
        lags_s=np.zeros(1),
        weights=weights / spread[:, None],
        biases=biases - (mean / spread) @ weights,
        output_nm=output[:, 0] * spread_nm,
        offset_nm=offset * spread_nm + torque.mean(),
    )
