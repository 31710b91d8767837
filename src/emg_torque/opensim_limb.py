"""A gait2392 model scaled in OpenSim: its inverse dynamics, and its muscles."""

import itertools
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from emg_torque.body import MODEL_MASS_KG, Body, Scales
from emg_torque.geometry import LEAST_RAD, MOST_RAD, Geometry, Muscle, terms
from emg_torque.muscles import known_muscle
from limbkit_core.curves import Array
from limbkit_core.errors import LimbkitError, missing_extra

# Knee, hip and ankle. The model's knee is positive in extension.
_COORDINATES = (("knee_angle_r", -1.0), ("hip_flexion_r", 1.0), ("ankle_angle_r", 1.0))
_SEGMENTS = {"femur": "thigh", "tibia": "shank", "talus": "foot", "calcn": "foot", "toes": "foot"}
_POSTURES = (14, 5, 3)  # along each of those coordinates
_LEAST_ARM_M = 0.002


def _import_opensim() -> Any:
    environment = dict(os.environ)
    try:
        import opensim
    except ImportError:
        raise LimbkitError(missing_extra("an OpenSim model", "opensim", "opensim")) from None
    finally:
        # It overwrites LD_LIBRARY_PATH, and ROS would fail in every process started from here.
        os.environ.update(environment)
    # It would write to standard output, and leave a log file in the user's folder.
    opensim.Logger.removeFileSink()
    opensim.Logger.setLevelString("Off")
    return opensim


class OpenSimLimb:
    """The right leg. The model is symmetric, so it serves for the left as well."""

    def __init__(self, path: Path, body: Body, scales: Scales) -> None:
        if not path.is_file():
            raise LimbkitError(f"{path}: no such file")
        self._opensim = opensim = _import_opensim()
        self._thigh_rad = math.radians(body.thigh_deg)
        try:
            self._model = model = opensim.Model(str(path))
            state = model.initSystem()
            knee, *_ = (model.getCoordinateSet().get(name) for name, _ in _COORDINATES)
        except RuntimeError as error:
            cause = str(error).splitlines()[0].rpartition("const &)': ")[2]
            raise LimbkitError(f"{path}: not a gait2392 model: {cause}") from None
        if knee.getRangeMax() > -knee.getRangeMin():
            raise LimbkitError(f"{path}: not a gait2392 model: its knee is positive in flexion")
        if abs((mass_kg := model.getTotalMass(state)) - MODEL_MASS_KG) > 0.01:
            raise LimbkitError(
                f"{path}: weighs {mass_kg:.2f} kg, so it is not the unscaled gait2392 model, and"
                " would be scaled twice"
            )
        factors = opensim.ScaleSet()
        for part in model.getBodySet():
            factor = getattr(scales, _SEGMENTS.get(part.getName().partition("_")[0], "pelvis"))
            scale = opensim.Scale()
            scale.setSegmentName(part.getName())
            scale.setScaleFactors(opensim.Vec3(factor))
            scale.setApply(True)
            factors.cloneAndAppend(scale)
        model.scale(state, factors, True, body.mass_kg or MODEL_MASS_KG)

    def _pose(self, model: Any, state: Any, angles: tuple[float, ...]) -> None:
        for (name, sign), angle in zip(_COORDINATES, angles, strict=True):
            model.getCoordinateSet().get(name).setValue(state, sign * angle, False)

    def __call__(self, angle: Array, velocity: Array, acceleration: Array) -> Array:
        """The torque that shank and foot need, by OpenSim's inverse dynamics."""
        opensim, model = self._opensim, self._model.clone()
        model.updForceSet().clearAndDestroy()  # the muscles' torque is what is sought
        state = model.initSystem()
        self._pose(model, state, (0.0, self._thigh_rad, 0.0))
        knee = model.getCoordinateSet().get(_COORDINATES[0][0])
        knee.setSpeedValue(state, 1.0)
        at = int(state.getU().to_numpy().argmax())  # Simbody orders the coordinates its own way
        solver, wanted = opensim.InverseDynamicsSolver(model), opensim.Vector(state.getNU(), 0.0)
        torques = []
        for q, speed, change in np.column_stack([angle, velocity, acceleration]).tolist():
            knee.setValue(state, -q, False)
            knee.setSpeedValue(state, -speed)
            wanted.set(at, -change)
            torques.append(-solver.solve(state, wanted).get(at))
        return np.array(torques)

    def sample(self, postures: Array) -> dict[str, tuple[Any, Array]]:
        """Each muscle that crosses the knee, with its length and moment arm at each posture."""
        model = self._model
        state, knee = model.initSystem(), model.getCoordinateSet().get(_COORDINATES[0][0])
        own = [each for each in model.getMuscles() if each.getName().endswith("_r")]
        named = {name: each for each in own if (name := known_muscle(each.getName()))}
        rows = []
        for posture in postures.tolist():
            self._pose(model, state, tuple(posture))
            model.realizePosition(state)
            rows.append(
                [(m.getLength(state), -m.computeMomentArm(state, knee)) for m in named.values()]
            )
        return {
            name: (muscle, values)
            for (name, muscle), values in zip(named.items(), np.swapaxes(rows, 0, 1), strict=True)
            if abs(values[:, 1]).max() > _LEAST_ARM_M
        }

    def geometry(self) -> Geometry:
        """As polynomials, so that a calibrated model runs without OpenSim."""
        axes = map(np.linspace, LEAST_RAD, MOST_RAD, _POSTURES)
        postures = np.array(list(itertools.product(*axes)))
        return {
            name: Muscle(
                muscle.getMaxIsometricForce(),
                muscle.getOptimalFiberLength(),
                muscle.getTendonSlackLength(),
                muscle.getPennationAngleAtOptimalFiberLength(),
                *np.linalg.lstsq(terms(postures), values, rcond=None)[0].T.tolist(),
            )
            for name, (muscle, values) in self.sample(postures).items()
        }
