"""The hip and prosthesis graphs without ROS. Results are streams named like the live topics."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from gait_estimator.foot_events import FootEvents
from gait_estimator.hip_phase import GaitPhase, HipPhase
from gait_estimator.node_settings import PsaoParameters, SpeedSlopeParameters
from gait_estimator.shank_phase import ShankEstimator, ShankPhase, ShankPhaseSettings
from gait_estimator.speed_slope import SpeedSlope, Terrain
from gait_estimator.wearer import Wearer, load_wearer
from limbkit.gait import inputs
from limbkit.parameters import NodeValues
from limbkit_core.recordings.recording import Recording, Stream, StreamBuilder
from torque_generator.assistance import Assistance, AssistanceSettings
from torque_generator.walk_ratio import PhaseShift, WalkRatioControl, WalkRatioSettings

Streams = dict[str, Stream]
_BLOCK = 4096


@dataclass(frozen=True)
class HipSetup:
    psao: PsaoParameters
    speed_slope: SpeedSlopeParameters
    walk_ratio: WalkRatioSettings
    torque_lookup: AssistanceSettings
    phase_wearer: Wearer
    speed_wearer: Wearer
    targets: Sequence[tuple[float, float]] = ()  # a time, and the walk-ratio target after it

    @classmethod
    def from_values(
        cls, values: NodeValues | None = None, source: str = "parameters"
    ) -> "HipSetup":
        given = values or {}
        psao = PsaoParameters.from_mapping(given.get("psao", {}), source)
        speed_slope = SpeedSlopeParameters.from_mapping(given.get("speed_slope", {}), source)
        return cls(
            psao,
            speed_slope,
            WalkRatioSettings.from_mapping(given.get("walk_ratio", {}), source),
            AssistanceSettings.from_mapping(given.get("torque_lookup", {}), source),
            load_wearer(psao.wearer),
            load_wearer(speed_slope.wearer),
        )

    def for_wearer(self, wearer: Wearer) -> "HipSetup":
        return replace(self, phase_wearer=wearer, speed_wearer=wearer)


def rows(stream: Stream) -> Iterator[tuple[float, ...]]:
    """Time, then each column, as plain floats: those are several times quicker than numpy's."""
    for start in range(0, len(stream.time_s), _BLOCK):
        parts = (each[start : start + _BLOCK] for each in (stream.time_s, *stream.columns.values()))
        yield from zip(*(part.tolist() for part in parts), strict=True)


class Feed:
    """A second sensor, handed over as the first one's time passes."""

    def __init__(self, stream: Stream | None) -> None:
        self._rows = chain(rows(stream) if stream else (), [(math.inf,)])
        self._next = next(self._rows)

    def until(self, time_s: float) -> list[tuple[float, ...]]:
        due = []
        while self._next[0] <= time_s:
            due.append(self._next)
            self._next = next(self._rows)
        return due


def run_hip(recording: Recording, setup: HipSetup) -> Streams:
    phase = HipPhase(setup.psao, setup.phase_wearer.templates())
    speed_slope = SpeedSlope(setup.speed_slope, setup.speed_wearer)
    control = WalkRatioControl(setup.walk_ratio)
    assistance = Assistance(setup.torque_lookup)
    hips, back = inputs.hips(recording), Feed(inputs.back_acceleration(recording))
    targets = list(setup.targets)
    phases, terrains = StreamBuilder(GaitPhase._fields), StreamBuilder(Terrain._fields)
    shifts, torques = (
        StreamBuilder(PhaseShift._fields),
        StreamBuilder(("hip_left_nm", "hip_right_nm")),
    )
    for time_s, left, right in rows(hips):
        for sample in back.until(time_s):
            speed_slope.add_acceleration(*sample)
        gait = phase.step(time_s, left, right)
        phases.add(time_s, gait)
        # Live, this step's terrain reaches the table after this sample's torque has left.
        torques.add(time_s, assistance.step(time_s, gait))
        if terrain := speed_slope.step(time_s, gait):
            while targets and targets[0][0] < time_s:
                control.settings = replace(control.settings, target=targets.pop(0)[1])
            shift = control.step(terrain.speed, terrain.cadence)
            assistance.set_terrain(terrain.speed, terrain.slope)
            assistance.set_shift(shift.shift)
            terrains.add(time_s, terrain)
            shifts.add(time_s, shift)
    return {
        "/gait/phase": phases.build(),
        "/gait/terrain": terrains.build(),
        "/assist/phase_shift": shifts.build(),
        "/assist/torque": torques.build(),
    }


def run_shank(recording: Recording, side: str, settings: ShankPhaseSettings) -> Streams:
    shank, gauge = inputs.shank_and_gauge(recording, side)
    detector, estimator, loads = FootEvents(), ShankEstimator(settings), Feed(gauge)
    phases, events = StreamBuilder(ShankPhase._fields), StreamBuilder(("contact",))
    for time_s, angle in rows(shank):
        phases.add(time_s, estimator.step(time_s, angle))
        for load_s, load in loads.until(time_s):
            if event := detector.step(load_s, load, angle):
                events.add(event.time_s, (event.contact,))
                if event.contact:
                    estimator.heel_strike(event.time_s)
    return {"/gait/shank_phase": phases.build(), "/foot/events": events.build()}
