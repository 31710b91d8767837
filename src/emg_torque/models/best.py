"""A blend of two estimates that err differently away from the data.

One is the muscle model with a bounded correction. The other is a network that goes on in straight
lines. Both read one layer of fixed random features of the last 0.22 s, so each is a ridge
regression: quick, repeatable, and cheap to cross-validate.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from emg_torque.geometry import ANGLES, Geometry
from emg_torque.models.hill import HillModel, driven_muscles, fit_hill
from emg_torque.models.interface import FOLDS, Examples, Inputs, TorqueModel, Trial, examples
from limbkit_core.curves import Array

_LAGS_S = (0.03, 0.06, 0.1, 0.15, 0.22)
_UNITS = 160
_MOST_SAMPLES = 5000
# Copies of the data a little slower and faster, with electrodes and straps a little off.
_PACES, _GAIN_JITTER, _ANGLE_JITTER_RAD = (0.87, 1.15), 0.35, 0.04
_LEAST_SPREAD_RAD = 0.1  # or the noise of a joint that stood still would be taken for a signal
# The most cautious first: a later choice must be clearly better on held-out blocks.
_PENALTIES = (1e-1, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5)
_MUSCLE_SHARES = (0.5, 0.75, 1.0, 0.25, 0.0)
_CLEARLY = 1.03  # in RMS error


@dataclass(frozen=True)
class BestModel(TorqueModel):
    """Its first two lags are the muscle model's."""

    kind = "best"
    weights: Array  # from the flattened window to the hidden units
    biases: Array
    bounded_nm: Array  # of each unit's tanh
    rectified_nm: Array  # of each unit's positive part
    linear_nm: Array  # of the flattened window
    offset_nm: Array
    muscle_share: Array
    hill: HillModel | None = None

    def torque(self, past: Array) -> Array:
        flat = past.reshape(len(past), len(self.weights))
        hidden = flat.dot(self.weights) + self.biases
        torque = np.tanh(hidden).dot(self.bounded_nm) + flat.dot(self.linear_nm)
        torque += np.maximum(hidden, 0.0).dot(self.rectified_nm) + self.offset_nm
        if self.hill:
            torque += self.muscle_share * self.hill.torque(past)
        return np.asarray(torque)

    @cached_property
    def _folded(self) -> tuple[Array, Array, float, float]:
        """The positive part is half of the value plus half of its size, and the first is linear."""
        half = self.rectified_nm / 2.0
        offset = float(self.offset_nm + self.biases @ half)
        return self.linear_nm + self.weights @ half, half, offset, float(self.muscle_share)

    def torque_now(self, window: Array) -> float:
        linear, half, torque, share = self._folded
        flat = window.ravel()
        hidden = flat.dot(self.weights)
        hidden += self.biases
        torque += float(
            flat.dot(linear) + abs(hidden).dot(half) + np.tanh(hidden).dot(self.bounded_nm)
        )
        return torque + share * self.hill.torque_now(window) if self.hill else torque

    @classmethod
    def from_lists(cls, lists: Mapping[str, Any]) -> "BestModel":
        hill = HillModel.from_lists(lists["hill"]) if lists["hill"] else None
        return dataclasses.replace(super().from_lists(lists), hill=hill)


def _first_near_least(errors: Sequence[float]) -> int:
    return next(i for i, error in enumerate(errors) if error <= _CLEARLY * min(errors))


def _rms(errors: Array, data: Examples) -> float:
    return float(np.sqrt(data.weights @ errors**2))


def _ridge(copies: Sequence[Array], target: Array, data: Examples) -> tuple[Array, Array]:
    """The gains, the constant last, and the held-out errors on the first copy of the features."""
    from scipy.linalg import solve

    designs = [np.column_stack([each, np.ones(len(each))]) for each in copies]
    size = designs[0].shape[1]
    grams, moments = np.zeros((FOLDS, size, size)), np.zeros((FOLDS, size))
    for fold in range(FOLDS):
        rows = data.folds == fold
        root = np.sqrt(data.weights[rows] / len(designs))
        for design in designs:
            weighted = design[rows] * root[:, None]
            grams[fold] += weighted.T @ weighted
            moments[fold] += weighted.T @ (target[rows] * root)
    gram, moment = grams.sum(axis=0), moments.sum(axis=0)
    penalised = np.diag(np.append(np.ones(size - 1), 1e-3))

    def gains(penalty: float, gram: Array, moment: Array) -> Array:
        return np.asarray(solve(gram + penalty * penalised, moment, assume_a="pos"))

    errors = []
    for penalty in _PENALTIES:
        each = [gains(penalty, gram - g, moment - m) for g, m in zip(grams, moments, strict=True)]
        errors.append(
            (designs[0] @ np.transpose(each))[np.arange(len(target)), data.folds] - target
        )
    chosen = _first_near_least([_rms(each, data) for each in errors])
    return gains(_PENALTIES[chosen], gram, moment), errors[chosen]


def fit_best(inputs: Inputs, trials: Sequence[Trial], geometry: Geometry) -> BestModel:
    """Without the knee's angle, or any muscle of the knee, it is the network alone."""
    possible = ANGLES[0] in inputs.angles and driven_muscles(inputs.muscles, geometry)
    hill = fit_hill(inputs, trials, geometry) if possible else None
    lags_s = np.append(hill.lags_s if hill else 0.0, _LAGS_S)
    data, random = examples(trials, lags_s, _MOST_SAMPLES), np.random.default_rng(0)
    is_emg = np.arange(len(inputs.columns)) < len(inputs.muscles)
    copies = [data.windows]
    for pace in _PACES:
        noise = random.standard_normal((len(data.torque), 1, len(is_emg)))
        paced = examples(trials, pace * lags_s, _MOST_SAMPLES).windows
        gained = paced * np.exp(_GAIN_JITTER * noise * is_emg)
        copies.append(gained + _ANGLE_JITTER_RAD * noise * ~is_emg)

    # A muscle that hardly worked is scaled only halfway up to the others.
    spread = data.windows[:, 0].std(axis=0) + 1e-9
    spread = np.where(
        is_emg, np.sqrt(spread * spread[is_emg].mean()), np.maximum(spread, _LEAST_SPREAD_RAD)
    )
    mean = np.tile(data.windows[:, 0].mean(axis=0), len(lags_s))
    scale = np.tile(1.0 / spread, len(lags_s)) / np.sqrt(len(mean))
    # Rounded before the fit, which halves the file.
    weights = (1.5 * scale[:, None] * random.standard_normal((len(mean), _UNITS))).round(4)
    biases = 0.75 * random.standard_normal(_UNITS) - mean @ weights
    flats = [each.reshape(len(each), -1) for each in copies]
    hiddens, unit = [flat @ weights + biases for flat in flats], 1.5 / np.sqrt(_UNITS)

    features = [
        np.hstack([unit * np.maximum(hidden, 0.0), (flat - mean) * scale])
        for hidden, flat in zip(hiddens, flats, strict=True)
    ]
    network, network_errors = _ridge(features, data.torque, data)
    correction, share = np.zeros(_UNITS + 1), 0.0
    if hill:
        left = data.torque - hill.torque(data.windows)
        correction, errors = _ridge([unit * np.tanh(each) for each in hiddens], left, data)
        blends = [_rms(s * errors + (1.0 - s) * network_errors, data) for s in _MUSCLE_SHARES]
        share = _MUSCLE_SHARES[_first_near_least(blends)]
    network, correction = (1.0 - share) * network, share * correction
    linear = network[_UNITS:-1] * scale
    return BestModel(
        lags_s=lags_s,
        weights=weights,
        biases=biases,
        bounded_nm=unit * correction[:-1],
        rectified_nm=unit * network[:_UNITS],
        linear_nm=linear,
        offset_nm=np.array(network[-1] + correction[-1] - mean @ linear),
        muscle_share=np.array(share),
        hill=hill,
    )
