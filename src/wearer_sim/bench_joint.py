"""A simulated exoskeleton joint with nobody in it: a hanging link with friction, on a servo."""

import math
import random
from dataclasses import dataclass

from limbkit_core.filters import clamp
from limbkit_core.settings import Settings, setting

_STEP_S = 0.001


@dataclass(frozen=True)
class BenchJointSettings(Settings):
    inertia_kgm2: float = setting(0.05, "kg·m²", "Of motor and link.", 0.005, 1.0)
    coulomb_friction_nm: float = setting(0.4, "N·m", "Dry friction.", 0.0, 5.0)
    viscous_friction_nms: float = setting(0.25, "N·m·s/rad", "Viscous friction.", 0.0, 5.0)
    gravity_nm: float = setting(1.2, "N·m", "Torque of the link's weight when level.", 0.0, 20.0)
    angle_noise_rad: float = setting(0.0004, "rad", "Of the encoder.", 0.0, 0.1)
    torque_noise_nm: float = setting(0.05, "N·m", "Of the torque reading.", 0.0, 2.0)


class BenchJoint:
    _STIFFNESS, _DAMPING, _STRONGEST_NM = 30.0, 1.0, 10.0

    def __init__(self, settings: BenchJointSettings, seed: int = 0) -> None:
        self._settings = settings
        self._random = random.Random(seed)
        self._angle = self._velocity = 0.0

    def _motor_torque(self, target: float | None) -> float:
        if target is None:
            return 0.0
        pull = self._STIFFNESS * (target - self._angle) - self._DAMPING * self._velocity
        return clamp(pull, self._STRONGEST_NM)

    def step(self, elapsed_s: float, target: float | None) -> tuple[float, float]:
        """Servo to `target`, or hang limp for None. Returns the measured angle and motor torque."""
        settings = self._settings
        steps = max(math.ceil(elapsed_s / _STEP_S), 1)
        step_s = elapsed_s / steps
        torques = []
        for _ in range(steps):
            torques.append(self._motor_torque(target))
            net = torques[-1] - settings.gravity_nm * math.sin(self._angle)
            net -= settings.viscous_friction_nms * self._velocity
            free = self._velocity + net / settings.inertia_kgm2 * step_s
            # Dry friction takes away speed, but cannot reverse it.
            dry = settings.coulomb_friction_nm / settings.inertia_kgm2 * step_s
            self._velocity = free - clamp(free, dry)
            self._angle += self._velocity * step_s
        gauss = self._random.gauss
        torque = sum(torques) / steps + gauss(0.0, settings.torque_noise_nm)
        return self._angle + gauss(
            0.0, settings.angle_noise_rad
        ), torque if target is not None else 0.0
