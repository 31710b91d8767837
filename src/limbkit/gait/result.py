"""What a gait system estimated, sample by sample, beside the truth where the recording has it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gait_estimator import scoring
from gait_estimator.foot_events import falls_in_swing
from gait_estimator.shank_phase import ShankPhaseSettings
from limbkit.gait import inputs
from limbkit.gait.pipelines import HipSetup, Streams, run_hip, run_shank
from limbkit.parameters import NodeValues
from limbkit_core.curves import Array
from limbkit_core.recordings.recording import Recording, Stream


@dataclass
class Leg:
    """Arrays over the result's time. NaN where unknown."""

    angle: Array
    learned: Array
    phase: Array
    strikes: Array  # times of the true heel strikes
    truth: Array
    torque: Array


@dataclass
class GaitResult:
    recording: Recording
    method: str
    time_s: Array
    locked: NDArray[np.bool_]
    cadence: Array
    legs: dict[str, Leg]
    streams: Streams = field(default_factory=dict)
    live: bool = False  # recorded from the nodes, not computed now

    def terrain(self, name: str) -> Array:
        """The estimate in force at each sample."""
        stream = self.streams.get("/gait/terrain", Stream(np.empty(0)))
        return np.where(self.locked, stream.held_at(name, self.time_s), np.nan)

    def table(self) -> dict[str, NDArray[Any]]:
        unknown = np.full(len(self.time_s), np.nan)
        left, right = (self.legs.get(side) for side in inputs.SIDES)
        return {
            "phase_left": _printable(left.phase) if left else unknown,
            "phase_right": _printable(right.phase) if right else unknown,
            "locked": self.locked,
            "speed_mps": self.terrain("speed"),
            "slope_deg": np.degrees(self.terrain("slope")),
            "torque_left_nm": left.torque if left else unknown,
            "torque_right_nm": right.torque if right else unknown,
        }


def _printable(phase: Array) -> Array:
    """Still under 1 when written with six decimals."""
    return np.asarray(np.minimum(phase, 0.999999))


def true_strikes(recording: Recording, side: str, may_be_reversed: bool = False) -> Array:
    stream = recording.stream_with(f"load_{side}_n")
    if stream is None:
        return np.empty(0)
    load = stream.column(f"load_{side}_n")
    if may_be_reversed:
        shank = recording.label_at(f"shank_{side}_rad", stream.time_s)
        known = np.isfinite(load + shank)
        if known.sum() > 2 and falls_in_swing(load[known], shank[known]) < 0.0:
            load = -load
    return scoring.heel_strikes(stream.time_s, load)


def hip_result(
    recording: Recording, method: str, streams: Streams, live: bool = False
) -> GaitResult:
    gait = streams["/gait/phase"]
    time_s, torques = gait.time_s, streams.get("/assist/torque", Stream(np.empty(0)))
    legs = {}
    for side in inputs.SIDES:
        if np.isfinite(gait.column(f"angle_{side}")).any():
            strikes = true_strikes(recording, side)
            legs[side] = Leg(
                angle=gait.column(f"angle_{side}"),
                learned=gait.column(f"learned_{side}"),
                phase=gait.column(f"phase_{side}"),
                strikes=strikes,
                truth=scoring.true_phase(time_s, strikes),
                torque=torques.held_at(f"hip_{side}_nm", time_s),
            )
    locked = gait.column("locked").astype(bool)
    return GaitResult(
        recording, method, time_s, locked, gait.column("cadence"), legs, streams, live
    )


def shank_result(
    recording: Recording, phases: Mapping[str, Stream], live: bool = False
) -> GaitResult:
    """`phases` holds /gait/shank_phase for each side."""
    first = next(iter(phases.values()))
    time_s, legs = first.time_s, {}
    locked = np.ones(len(time_s), dtype=bool)
    for side, stream in phases.items():
        strikes = true_strikes(recording, side, may_be_reversed=True)
        legs[side] = Leg(
            angle=stream.held_at("angle", time_s),
            learned=stream.held_at("learned", time_s),
            phase=stream.held_at("phase", time_s),
            strikes=strikes,
            truth=scoring.true_phase(time_s, strikes),
            torque=np.full(len(time_s), np.nan),
        )
        locked &= stream.held_at("locked", time_s) == 1.0
    cadence = first.column("cadence")
    return GaitResult(recording, "shank", time_s, np.asarray(locked), cadence, legs, live=live)


def estimate_hip(recording: Recording, setup: HipSetup) -> GaitResult:
    return hip_result(recording, setup.psao.method, run_hip(recording, setup))


def estimate_shank(recording: Recording, values: NodeValues | None = None) -> GaitResult:
    settings = ShankPhaseSettings.from_mapping((values or {}).get("shank_phase", {}), "parameters")
    phases = {
        side: run_shank(recording, side, settings)["/gait/shank_phase"]
        for side in inputs.shank_sides(recording)
    }
    return shank_result(recording, phases)


def result_of(recording: Recording, streams: Streams, live: bool = False) -> GaitResult:
    """`streams` are the topics of the hip graph or of the prosthesis graph."""
    if "/gait/phase" in streams:
        methods = [each.values["method"] for each in recording.parameters if each.node == "psao"]
        return hip_result(recording, methods[0] if methods else "psao", streams, live)
    side = inputs.shank_sides(recording)[0]
    return shank_result(recording, {side: streams["/gait/shank_phase"]}, live)


def recorded_result(recording: Recording) -> GaitResult:
    """What the nodes published, if the recording has that; otherwise an estimate by the defaults."""
    published = (recording.streams.get(topic) for topic in ("/gait/phase", "/gait/shank_phase"))
    if any(stream and stream.columns for stream in published):
        return result_of(recording, recording.streams, live=True)
    hips = (f"{part}_{side}_rad" for part in ("hip", "thigh") for side in inputs.SIDES)
    shanks = (f"shank_{side}_rad" for side in inputs.SIDES)
    if recording.stream_with(*shanks) and not recording.stream_with(*hips):
        return estimate_shank(recording)
    return estimate_hip(recording, HipSetup.from_values())
