"""The knee protocol on the simulated person, with no ROS between them."""

from collections import deque
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from emg_torque.protocol import KneeProtocol, ProtocolSettings, Status
from limbkit_core.recordings.recording import Recording, Stream
from wearer_sim.knee import EMG_HZ, MEASURED, SAMPLE_S, Knee, KneeSettings

SHORT = ProtocolSettings(cycles=1, period_s=4.0, rest_s=1.0, contraction_s=1.0)


@cache
def session(settings=SHORT, person=None, delay_s=0.01):
    """`delay_s` is from a sample to its torque."""
    knee, protocol = Knee(person or KneeSettings()), KneeProtocol(settings)
    protocol.set_safety_state("enabled")
    commands = deque([0.0], maxlen=round(delay_s / SAMPLE_S))
    samples, statuses = [], []
    while knee.stage != "done":
        samples.append(sample := knee.step(commands[0]))
        statuses.append(status := protocol.step(knee.time_s, sample.angle, sample.velocity))
        commands.append(status.torque)
        knee.stage, knee.target = status.stage, status.target
    volts = np.reshape([sample.emg for sample in samples], (-1, len(MEASURED)))
    columns = {f"emg_{muscle}_v": each for muscle, each in zip(MEASURED, volts.T, strict=True)}
    return SimpleNamespace(
        time_s=SAMPLE_S * np.arange(1, len(samples) + 1),
        motor=np.array([sample.motor_torque for sample in samples]),
        truth=np.array([sample.own_torque for sample in samples]),
        emg=Stream(np.arange(len(volts)) / EMG_HZ, columns),
        **dict(zip(Status._fields, map(np.array, zip(*statuses, strict=True)), strict=True)),
    )


def as_recording(run):
    """With no levels, as if from another program."""
    joints = Stream(run.time_s, {"knee_rad": run.angle, "knee_nm": run.motor})
    status = Stream(run.time_s, {"phase": run.phase.astype(float), "target": run.target})
    return Recording(
        Path("simulated"), {"/joint_states": joints, "/knee/status": status, "emg": run.emg}
    )
