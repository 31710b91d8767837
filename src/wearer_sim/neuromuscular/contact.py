"""The ground under heel and ball: a damped spring, with friction that sticks and slides."""

import numpy as np

from wearer_sim.neuromuscular.body import LENGTH_M
from wearer_sim.neuromuscular.compiled import part
from wearer_sim.neuromuscular.state import FOOT, SHANK, THIGH, State

POINT_M = np.array([-0.04, 0.16])  # heel and ball, ahead of the ankle
NORMAL_N_PER_M, STICKING_N_PER_M = 78480.0, 7848.0
# Geyer's ground relaxes at 0.03 m/s, under a thigh whose spring relaxes at 0.5 m/s. These thighs
# are rigid, so the ground takes the softer figure: the harder one gives spikes at every landing.
NORMAL_RELAXATION_MPS = 0.5
STICKING_RELAXATION_MPS = 0.03
SLIDING_FRICTION, STICKING_FRICTION = 0.8, 0.9
_STICKS_BELOW_MPS = 0.01
IN_AIR, SLIDING, STICKING = range(3)


@part
def normal_force(depth: float, rising: float, relaxation_mps: float) -> tuple[float, float]:
    """The force and its damping. The ground never pulls."""
    damping = NORMAL_N_PER_M / relaxation_mps * depth
    force = NORMAL_N_PER_M * depth - damping * rising
    return (force, damping) if force > 0.0 else (0.0, 0.0)


@part
def _friction(
    s: State, leg: int, point: int, x: float, speed: float, normal: float
) -> tuple[float, float]:
    """The force and its damping."""
    if s.touching[leg, point] != STICKING:
        s.touching[leg, point] = STICKING if abs(speed) < _STICKS_BELOW_MPS else SLIDING
        s.anchor[leg, point] = x
    if s.touching[leg, point] == STICKING:
        spring = STICKING_N_PER_M * (x - s.anchor[leg, point])
        damping = abs(spring) * (1.0 / STICKING_RELAXATION_MPS)
        if abs(spring + damping * speed) <= STICKING_FRICTION * normal:
            return -spring - damping * speed, damping
        s.touching[leg, point] = SLIDING
    # Written as a damper, friction stops a foot within a step and cannot throw it back.
    damping = SLIDING_FRICTION * normal / max(abs(speed), _STICKS_BELOW_MPS)
    return -damping * speed, damping


@part
def ankle_position(s: State, leg: int, i: int) -> float:
    place: float = s.hip[i] + LENGTH_M * (s.axis[leg, THIGH, i] + s.axis[leg, SHANK, i])
    return place


@part
def _levers(s: State, leg: int, point: int, i: int) -> tuple[float, float, float, float, float]:
    """How the point moves along x (i = 0) or y with each of the leg's five coordinates."""
    sign = 2.0 * i - 1.0
    return (
        1.0 - i,
        1.0 * i,
        sign * LENGTH_M * s.axis[leg, THIGH, 1 - i],
        sign * LENGTH_M * s.axis[leg, SHANK, 1 - i],
        sign * POINT_M[point] * s.axis[leg, FOOT, 1 - i],
    )


@part
def _velocity(s: State, leg: int, point: int, i: int) -> float:
    _, _, thigh, shank, foot = _levers(s, leg, point, i)
    turning = thigh * s.rate[leg, THIGH] + shank * s.rate[leg, SHANK] + foot * s.rate[leg, FOOT]
    velocity: float = s.hip_velocity[i] + turning
    return velocity


@part
def _push(s: State, leg: int, point: int, i: int, force: float, damping: float) -> None:
    s.contact_force[leg, point, i], s.contact_damping[leg, point, i] = force, damping
    levers = _levers(s, leg, point, i)
    for row in range(5):
        s.load[leg, row] += force * levers[row]
        for column in range(row + 1):
            s.inertia[leg, row, column] += s.step_s * damping * levers[row] * levers[column]


@part
def press(s: State, leg: int) -> None:
    """Add the ground to the leg's equations of motion."""
    for point in range(2):
        depth = -ankle_position(s, leg, 1) - POINT_M[point] * s.axis[leg, FOOT, 1]
        if depth < 0.0:
            s.touching[leg, point] = IN_AIR
            s.contact_force[leg, point, 0] = s.contact_force[leg, point, 1] = 0.0
            continue
        speed, rising = _velocity(s, leg, point, 0), _velocity(s, leg, point, 1)
        s.contact_velocity[leg, point, 0], s.contact_velocity[leg, point, 1] = speed, rising
        normal, damping = normal_force(depth, rising, s.relaxation)
        _push(s, leg, point, 1, normal, damping)
        x = ankle_position(s, leg, 0) + POINT_M[point] * s.axis[leg, FOOT, 0]
        along, damping = _friction(s, leg, point, x, speed, normal)
        _push(s, leg, point, 0, along, damping)


@part
def on_ground(s: State, leg: int) -> bool:
    return bool(s.touching[leg, 0] + s.touching[leg, 1] != IN_AIR)


@part
def ground_force(s: State, leg: int, i: int) -> float:
    """What acted on the foot in the last step: the damping acted on the velocity at its end."""
    total = 0.0
    for point in range(2):
        if s.touching[leg, point] != IN_AIR:
            change = _velocity(s, leg, point, i) - s.contact_velocity[leg, point, i]
            total += s.contact_force[leg, point, i] - s.contact_damping[leg, point, i] * change
    return total
