"""The knee's muscles: their constants, and their lengths and moment arms at any posture."""

import json
from collections.abc import Mapping
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from emg_torque.body import Scales
from limbkit_core.curves import Array

ANGLES = ("knee_angle_rad", "hip_angle_rad", "ankle_angle_rad")
# The polynomials hold between these, and an angle beyond counts as the limit.
LEAST_RAD, MOST_RAD = np.radians([-5.0, -30.0, -45.0]), np.radians([120.0, 110.0, 35.0])
_LIMITS = np.transpose([LEAST_RAD, MOST_RAD]).ravel().tolist()


class Muscle(NamedTuple):
    force_n: float  # maximum isometric
    fibre_m: float  # optimal length
    tendon_m: float  # slack length
    pennation_rad: float  # at the optimal length
    length_m: list[float]  # of muscle and tendon: a coefficient for each term
    arm_m: list[float]  # likewise; positive where it flexes the knee


Geometry = Mapping[str, Muscle]


def _terms(knee: Any, hip: Any, ankle: Any) -> list[Any]:
    knee2, hip2 = knee * knee, hip * hip
    of_knee = [knee * 0.0 + 1.0, knee, knee2, knee2 * knee, knee2 * knee2]
    return [*of_knee, hip, hip2, hip2 * hip, knee * hip, ankle, ankle * ankle]


def terms(angles: Array) -> Array:
    """Of the polynomials, from rows of knee, hip and ankle angle."""
    return np.column_stack(_terms(*np.clip(angles, LEAST_RAD, MOST_RAD).T))


def terms_of_one(knee: float, hip: float, ankle: float) -> list[float]:
    least_knee, most_knee, least_hip, most_hip, least_ankle, most_ankle = _LIMITS
    return _terms(
        least_knee if knee < least_knee else most_knee if knee > most_knee else knee,
        least_hip if hip < least_hip else most_hip if hip > most_hip else hip,
        least_ankle if ankle < least_ankle else most_ankle if ankle > most_ankle else ankle,
    )


def built_in_geometry(scales: Scales) -> Geometry:
    """Fitted to gait2392 (Delp et al., CC BY 3.0) by benchmarks/knee_geometry.py."""
    table = json.loads(files("emg_torque").joinpath("gait2392.json").read_text(encoding="utf-8"))
    geometry = {}
    for name, values in table["muscles"].items():
        muscle = Muscle(**values)
        scale = scales.shank if name.startswith("gastrocnemius") else scales.thigh
        geometry[name] = muscle._replace(
            fibre_m=scale * muscle.fibre_m,
            tendon_m=scale * muscle.tendon_m,
            length_m=[scale * each for each in muscle.length_m],
            arm_m=[scale * each for each in muscle.arm_m],
        )
    return geometry
