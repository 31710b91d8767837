"""Friction and inertia of a joint with nobody in it: a motion that shows them, and their fit."""

import math
from typing import NamedTuple

import numpy as np

from limbkit_core.curves import Array
from limbkit_core.errors import RecordingError
from limbkit_core.filters import smoothstep

# Three frequencies: at a single one, inertia looks exactly like gravity.
_WAVES = ((1.0, 0.3), (0.43, 0.3), (0.11, 0.4))  # shares of the frequency and of the amplitude
_FADE_IN_S = 2.0
_WINDOW_S = 0.08
_LAGS_S = np.linspace(-0.015, 0.015, 61)
_MOVING_RADPS = 0.15  # below this a joint may stick, and its friction is then anything
_INDISTINCT = 0.97  # share of one term's variance that the others explain


def sweep_offset(time_s: float, amplitude_rad: float, frequency_hz: float) -> float:
    """The angle away from the start. It begins at rest."""
    waves = sum(size * math.sin(math.tau * share * frequency_hz * time_s) for share, size in _WAVES)
    return amplitude_rad * smoothstep(time_s / _FADE_IN_S) * waves


class FrictionFit(NamedTuple):
    """The first three are torque_lookup's parameters of the same names."""

    coulomb_friction_nm: float
    viscous_friction_nms: float
    inertia_kgm2: float
    standard_errors: tuple[float, ...]
    residual_nm: float
    moving_s: float


class _Smoother:
    """Both sides of the equation go through the same short window, so that it biases nothing."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self.window = np.hanning(2 * round(_WINDOW_S * rate_hz / 2) + 3)

    def __call__(self, values: Array, derivative: int = 0) -> Array:
        smooth = np.convolve(values, self.window / self.window.sum(), mode="same")
        for _ in range(derivative):
            smooth = np.gradient(smooth) * self._rate_hz
        return smooth


def _check_motion(terms: Array, rate_hz: float) -> Array:
    """Returns the variance of the first three weights, for noise of variance 1."""
    if min((terms[:, 1] > 0).sum(), (terms[:, 1] < 0).sum()) < rate_hz:
        raise RecordingError("the joint must move for at least a second in each direction")
    variances = (np.linalg.pinv(terms)[:3] ** 2).sum(axis=1)
    if (variances * terms[:, :3].var(axis=0) * len(terms) > 1.0 / (1.0 - _INDISTINCT)).any():
        raise RecordingError(
            "this motion cannot tell friction, inertia and gravity apart; mix slow and quick"
            " movements, as 'limbkit launch bench' does"
        )
    return np.asarray(variances)


def _solve(first: Array, second: Array, torques: Array) -> tuple[Array, float]:
    """Weights and residual for the column of `torques` that fits best.

    Noise in a regressor shrinks its weight. `first` and `second` hold the same terms with
    independent noise, so products of one with the other are free of that.
    """
    moments = first.T @ second + second.T @ first
    fits = np.linalg.pinv(moments, 1e-11) @ (first + second).T @ torques
    misfits = np.mean((torques - first @ fits) * (torques - second @ fits), axis=0)
    return fits[:, misfits.argmin()], math.sqrt(max(float(misfits.min()), 0.0))


def fit_friction(time_s: Array, angle: Array, torque: Array) -> FrictionFit:
    """Least squares on the motor's torque. Gravity, an offset and a lag are fitted alongside."""
    known = np.isfinite(angle + torque)
    time_s, angle, torque = time_s[known], angle[known], torque[known]
    duration_s = float(np.ptp(time_s)) if len(time_s) else 0.0
    if duration_s < 5.0 or len(time_s) < 40.0 * duration_s:
        raise RecordingError("friction needs at least 5 s of angle and torque at 40 Hz or more")
    rate_hz = (len(time_s) - 1) / duration_s
    even, smooth = np.linspace(time_s[0], time_s[-1], len(time_s)), _Smoother(rate_hz)
    whole = np.interp(even, time_s, angle)
    velocity = smooth(whole, 1)

    # Keep the window clear of every reversal, gap and end.
    in_gap = np.interp(even, time_s, np.gradient(time_s)) > 2.0 / rate_hz
    clear = (np.abs(velocity) > _MOVING_RADPS) & ~in_gap
    clear[: len(smooth.window)] = clear[-len(smooth.window) :] = False
    usable = smooth(clear.astype(float)) > 0.999

    gravity = (smooth(np.sin(whole)), smooth(np.cos(whole)), np.ones(len(even)))
    halves = (np.interp(even, time_s[start::2], angle[start::2]) for start in (0, 1))
    first, second = (
        np.column_stack([np.sign(velocity), velocity, smooth(half, 2), *gravity])[usable]
        for half in halves
    )
    variances = _check_motion((first + second) / 2.0, rate_hz)
    # A torque reading that is a few ms late would turn inertia into viscous friction.
    smoothed = smooth(np.interp(even, time_s, torque))
    torques = np.column_stack([np.interp(even[usable] + lag, even, smoothed) for lag in _LAGS_S])
    weights, residual = _solve(first, second, torques)
    errors = residual * np.sqrt(variances * len(smooth.window) / 2)  # neighbours share a window
    if weights[2] < 2.0 * errors[2]:
        raise RecordingError("the fit gives no positive inertia; is the torque's sign the angle's?")
    coulomb, viscous, inertia = weights[:3].tolist()
    return FrictionFit(
        coulomb, viscous, inertia, tuple(errors.tolist()), residual, len(first) / rate_hz
    )
