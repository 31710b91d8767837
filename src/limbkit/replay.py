"""Runs a recording through today's code, with the parameters that were in force."""

import tempfile
from dataclasses import replace
from pathlib import Path

from gait_estimator.shank_phase import ShankPhaseSettings
from limbkit.gait import inputs
from limbkit.gait.pipelines import HipSetup, Streams, run_hip, run_shank
from limbkit.knee.replay import replay_knee
from limbkit.knee.signals import is_knee
from limbkit.parameters import NodeValues
from limbkit_core.recordings.recording import Recording
from torque_generator.walk_ratio import WalkRatioSettings


def _values_at_start(recording: Recording, folder: Path) -> NodeValues:
    """A file that a parameter names is taken from the bag, since the original may have changed."""
    values: NodeValues = {}
    for change in recording.parameters:
        if change.node not in values:
            values[change.node] = own = dict(change.values)
            for key, text in change.files.items():
                if own.get(key):  # an empty one means limbkit's own file, which is today's code
                    with tempfile.NamedTemporaryFile("wb", dir=folder, delete=False) as copy:
                        copy.write(str(text).encode(errors="replace"))
                    own[key] = copy.name
    return values


def replay(recording: Recording) -> Streams:
    """The same numbers every time: nothing here reads a clock."""
    if is_knee(recording):
        return replay_knee(recording)
    source = f"{recording.path}, recorded parameters"
    with tempfile.TemporaryDirectory() as folder:
        values = _values_at_start(recording, Path(folder))
        if "/shank/imu" in recording.streams and "/joint_states" not in recording.streams:
            settings = ShankPhaseSettings.from_mapping(values.get("shank_phase", {}), source)
            return run_shank(recording, inputs.shank_sides(recording)[0], settings)
        targets = [
            (change.time_s, WalkRatioSettings.from_mapping(change.values, source).target)
            for change in recording.parameters
            if change.node == "walk_ratio"
        ]
        return run_hip(recording, replace(HipSetup.from_values(values, source), targets=targets))
