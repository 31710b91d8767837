"""A knee recording through today's code, with the parameters and the model that were in force."""

from collections import deque

import numpy as np

from emg_torque.model_file import Calibration, parse_calibration
from emg_torque.models.interface import Inputs
from emg_torque.node_settings import ProtocolParameters
from emg_torque.protocol import KneeProtocol
from limbkit.knee.normalising import normalise
from limbkit.knee.signals import NORMALISED, Signals, read_signals, recorded_parameters
from limbkit_core.curves import Array
from limbkit_core.errors import RecordingError
from limbkit_core.recordings.recording import Recording, Stream

ESTIMATE_TOPIC, ESTIMATE = "/knee/estimate", "estimated_torque_nm"


def input_values(signals: Signals, inputs: Inputs) -> Array:
    """A row for each sample of the timeline, a column for each input."""
    recording = signals.recording
    if missing := [muscle for muscle in inputs.muscles if muscle not in signals.channels]:
        what = f"EMG of {', '.join(missing)}, which the model needs"
        raise recording.lacks(what, f"emg_{missing[0]}_v=EMG1")
    if missing := [name for name in inputs.angles if name not in signals.angles]:
        what = (
            f"{', '.join(missing)}, which the model needs (--knee-only fits one on the knee alone)"
        )
        raise recording.lacks(what, f"{missing[0]}=Angle:deg")
    if missing := [muscle for muscle in inputs.muscles if muscle not in signals.normalised]:
        raise RecordingError(
            f"{recording.path}: the EMG of {', '.join(missing)} is not normalised, and the model"
            " holds no maximum contraction for it; give a recording of one with --mvc"
        )
    columns = [signals.normalised[muscle] for muscle in inputs.muscles]
    return np.column_stack(columns + [signals.angles[name] for name in inputs.angles])


def recorded_calibration(recording: Recording) -> Calibration | None:
    for change in recording.parameters:
        if change.node == "torque_estimator" and "model" in change.files:
            return parse_calibration(change.files["model"], f"{recording.path}, recorded model")
    return None


def _commands(recording: Recording, joints: Stream, settings: ProtocolParameters) -> Stream:
    protocol, events = KneeProtocol(settings), deque(recording.safety)
    rows = np.column_stack([joints.time_s, joints.column("knee_rad"), joints.column("knee_radps")])
    torques = []
    for time_s, angle, velocity in rows.tolist():
        while events and events[0].time_s < time_s:
            protocol.set_safety_state(events.popleft().state)
        torques.append(protocol.step(time_s, angle, velocity).torque)
    return Stream(joints.time_s, {"knee_nm": np.array(torques)})


def replay_knee(recording: Recording) -> dict[str, Stream]:
    """The levels are the recorded ones, and so are the times of enabling."""
    signals = read_signals(recording)
    normalise(signals, {}, {})
    columns = {f"emg_{muscle}_norm": values for muscle, values in signals.normalised.items()}
    for muscle, channel in signals.channels.items():
        if channel.form != NORMALISED:
            # A baseline's tolerance would hide any change in volts.
            columns[f"emg_{muscle}_envelope_uv"] = 1e6 * channel.envelope
    streams = {"/emg/envelope": Stream(signals.time_s, columns)}
    calibration = recorded_calibration(recording)
    if calibration and set(calibration.inputs.muscles) <= signals.normalised.keys():
        values = input_values(signals, calibration.inputs)
        torque = calibration.model.predict(signals.time_s, values)
        made = np.isfinite(torque)
        far = calibration.coverage.outside(values[made]).any(axis=1)
        estimates = {ESTIMATE: torque[made], "in_range": np.where(far, 0.0, 1.0)}
        streams[ESTIMATE_TOPIC] = Stream(signals.time_s[made], estimates)
    recorded, joints = (
        recorded_parameters(recording, "knee_protocol"),
        recording.stream_with("knee_rad"),
    )
    if recorded and joints:
        settings = ProtocolParameters.from_mapping(
            recorded, f"{recording.path}, recorded parameters"
        )
        streams["/assist/torque"] = _commands(recording, joints, settings)
    return streams
