"""Compares the last whole stride with the template."""

import math
from typing import NamedTuple

import numpy as np

from gait_estimator.history import History
from limbkit_core.curves import PeriodicCurve
from limbkit_core.filters import wrap

_POINTS = 40
_FRACTIONS = np.arange(_POINTS + 1) / _POINTS
_ORDERS = np.arange(1, 6)
_WAVES = np.exp(1j * math.tau * np.outer(_FRACTIONS[:-1], _ORDERS))
_LEADS = np.linspace(-0.12, 0.12, 241)
_LEAD_WAVES = np.exp(-1j * math.tau * np.outer(_LEADS, _ORDERS))


class StrideShape(NamedTuple):
    stride_s: float
    lead: float  # cycles by which the measured velocity curve is ahead of the oscillator
    skew: float  # of the velocity: positive when the swing forward is quicker than the way back
    swing_rad: float  # range of the angle


def last_stride_shape(history: History, template: PeriodicCurve) -> StrideShape:
    """The stride is the last cycle of the oscillator, whose cycles are the history's companion.

    The lead compares velocities, not angles. People differ most in the slow parts of the curve, and
    least in the quick swing after toe-off, which dominates the velocity.
    """
    times, cycles = history.times, history.companions
    before = np.flatnonzero(cycles <= cycles[-1] - 1.0)
    i = int(before[-1]) if len(before) else 0
    start_s = float(np.interp(cycles[-1] - 1.0, cycles[i : i + 2], times[i : i + 2]))
    stride_s = float(times[-1]) - start_s
    instants = start_s + stride_s * _FRACTIONS
    angles = np.interp(instants, times, history.values)
    closed = (angles - (angles[-1] - angles[0]) * _FRACTIONS)[:-1]
    harmonics = closed @ _WAVES.conj()

    start_phase = float((np.interp(instants, times, cycles) - _FRACTIONS)[:-1].mean())
    expected = template.harmonics[: len(_ORDERS)] * np.exp(1j * math.tau * _ORDERS * start_phase)
    agreement = (_LEAD_WAVES @ (_ORDERS**2 * harmonics * expected.conj())).real
    velocity = (_WAVES @ (1j * _ORDERS * harmonics)).real
    squared = velocity * velocity
    skew = float(squared @ velocity / _POINTS / (squared.mean() ** 1.5 + 1e-18))
    swing_rad = float(angles.max() - angles.min())
    return StrideShape(stride_s, wrap(float(_LEADS[agreement.argmax()])), skew, swing_rad)
