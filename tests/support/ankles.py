"""Stretches of simulated ankles."""

import dataclasses
from pathlib import Path

import numpy as np

from limbkit_core.recordings.recording import Recording, Stream
from spasticity_tester.measures.movement import find_movements
from spasticity_tester.measures.signals import ankle_signals
from spasticity_tester.measures.stretch import Stretch
from spasticity_tester.session import Body
from spasticity_tester.trial import Trial
from wearer_sim.ankle import PRESETS, SAMPLE_S, STEP_S, Ankle

START_S = 0.5


def simulate(trial, preset="healthy", seed=0, **changes):
    """The recording, and the ankle with its truth."""
    ankle = Ankle(dataclasses.replace(PRESETS[preset], **changes), seed)
    ankle.angle, ankle.instruction = trial.angle(0.0), trial.instruction
    samples = []
    while ankle.time_s < START_S + trial.duration_s + 1.5:
        samples.append(ankle.step(trial.angle(ankle.time_s - START_S)))
    angle, torque = np.array([sample[:2] for sample in samples]).T
    emg = 1e3 * np.array([pair for sample in samples for pair in sample.emg])
    motion_s = np.arange(len(samples)) * SAMPLE_S + (SAMPLE_S - STEP_S) / 2
    streams = {
        "table": Stream(motion_s, {"ankle_angle_rad": angle, "ankle_torque_nm": -torque}),
        "emg": Stream(
            np.arange(len(emg)) * STEP_S,
            {"emg_soleus_mv": emg[:, 0], "emg_tibialis_anterior_mv": emg[:, 1]},
        ),
    }
    return Recording(Path("simulated.csv"), streams), ankle


def measure(recording, instruction="", **body):
    signals = ankle_signals(recording)
    [movement] = find_movements(signals.angle)
    return Stretch(signals, movement, Body(**body), instruction)


def stretch(preset="healthy", seed=0, changes=None, **trial):
    trial = Trial(**trial)
    return measure(simulate(trial, preset, seed, **(changes or {}))[0], trial.instruction)
