"""Every measure of one stretch. One that the data cannot support is None, with the reason."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from spasticity_tester.measures import mechanics
from spasticity_tester.measures.bursts import Activity, Burst, find_activity
from spasticity_tester.measures.mechanics import Mechanics
from spasticity_tester.measures.movement import Movement
from spasticity_tester.measures.oscillation import CLONUS_HZ, Rhythm, find_rhythm
from spasticity_tester.measures.signals import AnkleSignals, Signal, Unsupported
from spasticity_tester.session import Body

T = TypeVar("T")
_LATER_S, _VOLUNTARY_S = (0.08, 0.2), (0.2, 0.6)  # after the start of movement
_REFLEX_AFTER_S = 0.12  # a reflex begins during the stretch, or this soon after it
_FORCE_DELAY_S = 0.025  # from EMG to torque
_SHORT_OF_END_RAD = math.radians(3.0)
SLOW_RADPS = math.radians(50.0)


class Findings:
    """Measures by name, and for each None why it is."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.reasons: dict[str, str] = {}

    def add(self, measures: dict[str, Callable[[], Any]]) -> None:
        for name, measure in measures.items():
            try:
                self.values[name] = measure()
            except Unsupported as reason:
                self.values[name], self.reasons[name] = None, str(reason)


def _once(compute: Callable[[], T]) -> Callable[[], T]:
    """Computes now. The result is a function that returns the value, or raises the reason, again."""
    try:
        value = compute()
    except Unsupported as error:
        reason = str(error)

        def refuse() -> T:
            raise Unsupported(reason)

        return refuse
    return lambda: value


def if_any(measure: Callable[[], T]) -> T | None:
    try:
        return measure()
    except Unsupported:
        return None


def _sound(signal: Signal | None, what: str) -> Signal:
    if signal is None:
        raise Unsupported(f"there is no {what}")
    if defect := signal.defect():
        raise Unsupported(defect)
    return signal


def _unclipped(signal: Signal) -> Signal:
    if signal.saturated():
        raise Unsupported(f"{signal.name} is saturated")
    return signal


class Stretch(Findings):
    def __init__(
        self, signals: AnkleSignals, movement: Movement, body: Body, instruction: str = ""
    ) -> None:
        """`instruction` is what the person was told, where that is known."""
        super().__init__()
        self.signals = signals.between(movement.from_s, movement.to_s)
        self.movement, self.instruction, self._body = movement, instruction, body
        self.soleus = _once(lambda: self._activity("soleus"))
        self.tibialis = _once(lambda: self._activity("tibialis_anterior"))
        self.mechanics = _once(self._fit)
        self.reflex = _once(lambda: self._reflex(self.soleus()))
        self._rhythm = _once(self._find_rhythm)
        channels = filter(
            None, (self.signals.angle, self.signals.torque, *self.signals.emg.values())
        )
        defects = (
            each.defect()
            or (each is not self.signals.angle and each.saturated() and f"{each.name} is saturated")
            for each in channels
        )
        self.defects = [defect for defect in defects if defect]
        self.add(self._motion_measures() | self._emg_measures() | self._torque_measures())

    def _motion_measures(self) -> dict[str, Callable[[], Any]]:
        movement = self.movement
        return {
            "movement_start_s": lambda: movement.start_s,
            "shape": lambda: "cycle" if movement.returns else "ramp",
            "start_deg": lambda: math.degrees(movement.start_rad),
            "travel_deg": lambda: math.degrees(movement.travel_rad),
            "peak_speed_degps": lambda: math.degrees(movement.peak_speed),
            "catch_deg": lambda: math.degrees(self._catch()),
            "clonus_hz": self._clonus,
            "oscillation_hz": lambda: self._rhythm()[1].frequency_hz,
            "oscillation_beats": lambda: self._rhythm()[1].beats,
            "oscillation_seen_in": lambda: self._rhythm()[0],
        }

    def _emg_measures(self) -> dict[str, Callable[[], Any]]:
        def whole() -> Burst:
            burst = self.reflex()
            _unclipped(self.signals.emg["soleus"])
            return burst

        return {
            "onset_s": lambda: self.reflex().onset_s,
            "latency_ms": lambda: self._latency_ms(self.reflex()),
            "burst_duration_ms": lambda: 1e3 * self.reflex().duration_s,
            "burst_peak_mv": lambda: 1e3 * whole().peak_v,
            "burst_area_mv_ms": lambda: 1e6 * whole().area_vs,
            "later_latency_ms": lambda: self._latency_ms(self._later()),
            "voluntary_latency_ms": lambda: self._latency_ms(self._voluntary()),
            "tibialis_latency_ms": lambda: self._latency_ms(self._reflex(self.tibialis())),
            "resting_soleus_uv": lambda: 1e6 * self.soleus().resting_v,
            "resting_tibialis_uv": lambda: 1e6 * self.tibialis().resting_v,
            "cocontraction_uv": lambda: (
                1e6 * min(self.soleus().resting_v, self.tibialis().resting_v)
            ),
        }

    def _torque_measures(self) -> dict[str, Callable[[], Any]]:
        fit, movement, body = self.mechanics, self.movement, self._body
        cycle = _once(lambda: mechanics.work_and_damping(fit(), self.signals.angle, movement))
        return {
            "stiffness_nm_per_rad": lambda: fit().stiffness.checked(),
            "damping_nms_per_rad": lambda: fit().damping.checked(),
            "stiffness_error_nm_per_rad": lambda: fit().stiffness.error,
            "damping_error_nms_per_rad": lambda: fit().damping.error,
            "inertia_kgm2": lambda: fit().inertia.checked(),
            "work_j": lambda: cycle()[0],
            "equivalent_damping_nms_per_rad": lambda: cycle()[1],
            "red_weight_ms": lambda: mechanics.red_by_weight(cycle()[1], body),
            "red_volume_ns_per_m2": lambda: mechanics.red_by_volume(cycle()[1], body),
            "elastic_torque_nm": lambda: fit().stiffness.checked() * abs(movement.travel_rad),
            "viscous_torque_nm": lambda: fit().damping.checked() * movement.peak_speed,
            "neural_torque_nm": self._neural_torque,
        }

    def _activity(self, muscle: str) -> Activity:
        emg = _sound(self.signals.emg.get(muscle), f"{muscle.replace('_', ' ')} EMG")
        return find_activity(emg, self.movement.start_s)

    def _fit(self) -> Mechanics:
        torque = _unclipped(_sound(self.signals.torque, "torque"))
        muscles = [
            (each, sign)
            for muscle, sign in ((self.soleus, 1.0), (self.tibialis, -1.0))
            if (each := if_any(muscle))
        ]
        return mechanics.fit_mechanics(
            _sound(self.signals.angle, "angle"), torque, self.movement, muscles, self._body
        )

    def _latency_ms(self, burst: Burst) -> float:
        return 1e3 * (burst.onset_s - self.movement.start_s)

    def _in_window(self, bursts: list[Burst], window: tuple[float, float]) -> list[Burst]:
        return [
            each for each in bursts if window[0] <= each.onset_s - self.movement.start_s < window[1]
        ]

    def _reflex(self, activity: Activity) -> Burst:
        movement = self.movement
        last_s = (movement.end_s if movement.returns else movement.stroke_end_s) + _REFLEX_AFTER_S
        if not activity.bursts or activity.bursts[0].onset_s > last_s:
            raise Unsupported("no burst answered the stretch")
        first = activity.bursts[0]
        if (
            self.instruction not in ("", "relax")
            and first.onset_s > movement.start_s + _VOLUNTARY_S[0]
        ):
            raise Unsupported("the first burst is late enough to be the voluntary response")
        return first

    def _later(self) -> Burst:
        self.reflex()
        if not (bursts := self._in_window(self.soleus().bursts[1:], _LATER_S)):
            raise Unsupported("no second burst between 80 and 200 ms")
        return bursts[0]

    def _voluntary(self) -> Burst:
        if self.instruction == "relax":
            raise Unsupported("the person was asked to relax")
        if if_any(self._clonus):
            raise Unsupported("it cannot be told from the clonus")
        pulling = self.instruction == "hold_then_pull" or (
            self.instruction == "resist" and self.movement.travel_rad < 0
        )
        bursts = (self.tibialis if pulling else self.soleus)().bursts
        reflex = if_any(self.reflex)
        if not (
            bursts := [each for each in self._in_window(bursts, _VOLUNTARY_S) if each != reflex]
        ):
            raise Unsupported("no new burst between 200 and 600 ms")
        return bursts[0]

    def _neural_torque(self) -> float:
        """The largest that went with the EMG, positive against the stretch."""
        self.soleus()
        neural = self.mechanics().neural
        self.mechanics().stiffness.checked()
        if neural.error > max(0.5 * abs(neural.value), 0.2):
            raise Unsupported("this movement does not separate it from the passive torque")
        return neural.value * math.copysign(1.0, self.movement.travel_rad) + 0.0

    def _catch(self) -> float:
        """By hand, a catch halts the movement. A motor pushes through it, so there it is where the
        reflex's torque begins."""
        movement, angle = self.movement, self.signals.angle
        if movement.returns or movement.travel_rad < 0.0 or movement.peak_speed < SLOW_RADPS:
            raise Unsupported("needs a quick ramp into dorsiflexion")
        halted = float(angle.at(movement.stroke_end_s))
        if movement.start_rad + movement.travel_rad - halted > _SHORT_OF_END_RAD:
            return halted
        caught = float(angle.at(self.reflex().onset_s + _FORCE_DELAY_S))
        if caught - movement.start_rad > 0.85 * movement.travel_rad:
            raise Unsupported("the ramp was too short: the reflex's torque began at its end")
        return caught

    def _find_rhythm(self) -> tuple[str, Rhythm]:
        movement, angle, start_s = self.movement, self.signals.angle, self.movement.start_s
        found = {}
        for name, activity in (
            ("soleus", if_any(self.soleus)),
            ("tibialis", if_any(self.tibialis)),
        ):
            if activity and len(activity.bursts) >= 2:
                # One beat must be large, since a single motor unit fires evenly too.
                envelope, rest = activity.envelope, activity.resting_v
                found[name] = find_rhythm(
                    envelope.time_s, envelope.values, start_s, 1.5 * rest, 8.0 * rest
                )
        if fit := if_any(self.mechanics):
            found["torque"] = find_rhythm(fit.time_s, fit.unexplained, start_s, 0.3)
        if not movement.returns:  # or the imposed movement itself might count
            found["angle"] = find_rhythm(angle.time_s, angle.values, start_s, math.radians(0.3))
        for name, rhythm in found.items():
            if rhythm:
                return name, rhythm
        raise Unsupported("no four evenly spaced beats")

    def _clonus(self) -> float:
        frequency_hz = self._rhythm()[1].frequency_hz
        if not CLONUS_HZ[0] <= frequency_hz <= CLONUS_HZ[1]:
            raise Unsupported(
                f"the oscillation at {frequency_hz:.1f} Hz is outside clonus's 4 to 9 Hz"
            )
        return frequency_hz
