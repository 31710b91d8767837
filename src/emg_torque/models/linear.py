"""Plain least squares on the present envelopes: the baseline that a model has to beat."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emg_torque.models.interface import Inputs, TorqueModel, Trial
from limbkit_core.curves import Array


@dataclass(frozen=True)
class LinearModel(TorqueModel):
    kind = "least_squares"
    gains_nm: Array  # of each muscle, then the constant

    def torque(self, past: Array) -> Array:
        gains = self.gains_nm
        return np.asarray(past[:, 0, : len(gains) - 1] @ gains[:-1] + gains[-1])


def fit_linear(inputs: Inputs, trials: Sequence[Trial]) -> LinearModel:
    emg = np.vstack([trial.values[trial.usable, : len(inputs.muscles)] for trial in trials])
    torque = np.concatenate([trial.torque[trial.usable] for trial in trials])
    design = np.column_stack([emg, np.ones(len(emg))])
    return LinearModel(np.zeros(1), np.linalg.lstsq(design, torque, rcond=None)[0])
