"""The wearer's own knee torque, from the orthosis's angle and torque. The thigh is still."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy import signal

from emg_torque.body import MODEL_MASS_KG, MODEL_SHANK_M, Body, Scales
from limbkit_core.constants import GRAVITY, LONGEST_GAP_S
from limbkit_core.curves import Array

# Angle, velocity and acceleration to the torque that shank and foot need for them.
LimbTorque = Callable[[Array, Array, Array], Array]

_RATE_HZ, _SMOOTH_HZ = 100.0, 6.0
_SHORTEST_S = 0.5

# The gait2392 model's (Delp et al., CC BY 3.0), with x forward and y up the shank. For each part:
# mass, centre of mass, and inertia about it. The foot's parts count from the ankle, at 0°.
_SHANK = (3.7075, -0.1867j, 0.0511)
_FOOT = ((0.1, 0j, 0.001), (1.25, 0.05123 - 0.01195j, 0.0041), (0.2166, 0.16463 - 0.03795j, 0.0001))
# Its knee rolls and slides: the shank's origin moves along these, in metres.
_SLIDE_X = Polynomial([0.0, 0.0102, 0.00062, -0.0025])
_SLIDE_Y = Polynomial([0.0, -0.00195, -0.00879, 0.00172])


@dataclass(frozen=True)
class BuiltInLimb:
    """Shank and foot as one rigid body in the sagittal plane, whose points are complex numbers."""

    body: Body
    scales: Scales

    def __call__(self, angle: Array, velocity: Array, acceleration: Array) -> Array:
        scales = self.scales
        ankle = -1j * MODEL_SHANK_M * scales.shank
        parts = [(_SHANK[0], _SHANK[1] * scales.shank, _SHANK[2] * scales.shank**2)]
        parts += [(m, ankle + at * scales.foot, i * scales.foot**2) for m, at, i in _FOOT]
        slide, slide_rate = (
            scales.thigh * (_SLIDE_X.deriv(n)(angle) + 1j * _SLIDE_Y.deriv(n)(angle))
            for n in (1, 2)
        )
        gravity = -1j * GRAVITY * np.exp(-1j * math.radians(self.body.thigh_deg))
        torque = np.zeros_like(angle)
        for mass, centre, inertia in parts:
            turned = centre * np.exp(-1j * angle)
            path, bend = slide - 1j * turned, slide_rate - turned  # derivatives by the angle
            force = mass * (path * acceleration + bend * velocity**2 - gravity)
            torque += (force * path.conj()).real + inertia * acceleration
        return torque * self.body.mass_kg / MODEL_MASS_KG


def wearer_torque(
    time_s: Array, angle: Array, robot_nm: Array, body: Body, limb: LimbTorque
) -> Array:
    """At each sample. It is a label, not an estimate, so it is smoothed without lag."""
    result = np.full(len(time_s), np.nan)
    newest = time_s > np.maximum.accumulate(np.append(-np.inf, time_s[:-1]))
    whole = np.flatnonzero(np.isfinite(angle + robot_nm) & newest)
    for run in np.split(whole, np.flatnonzero(np.diff(time_s[whole]) > LONGEST_GAP_S) + 1):
        if len(run) < 20 or (span_s := time_s[run[-1]] - time_s[run[0]]) < _SHORTEST_S:
            continue
        times = time_s[run] - time_s[run[0]]
        # Smoothed at the recording's own rate, or its noise would alias.
        even = np.linspace(0.0, span_s, max(len(run), round(span_s * _RATE_HZ) + 1))
        smoother = signal.butter(2, _SMOOTH_HZ, fs=1.0 / even[1], output="sos")
        q, robot = (
            signal.sosfiltfilt(smoother, np.interp(even, times, each[run]), padlen=len(even) - 1)
            for each in (angle, robot_nm)
        )
        velocity = np.gradient(q, even[1], edge_order=2)
        acceleration = np.gradient(velocity, even[1], edge_order=2)
        own = body.orthosis_inertia_kgm2 * acceleration
        own -= body.orthosis_gravity_nm * np.sin(math.radians(body.thigh_deg) - q)
        few = slice(None, None, max(round(1.0 / even[1] / _RATE_HZ), 1))
        needed = limb(q[few], velocity[few], acceleration[few]) + (own - robot)[few]
        result[run] = np.interp(times, even[few], needed)
    return result
