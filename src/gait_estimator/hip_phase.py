"""Gait phase, cadence and joint derivatives from the hip angles of one or both legs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from gait_estimator.hip_leg import NORMATIVE, HipLeg, Template
from gait_estimator.kernel_filter import KernelFilter
from gait_estimator.oscillator import OscillatorSettings
from gait_estimator.smooth_phase import follow
from limbkit_core.constants import LONGEST_GAP_S
from limbkit_core.filters import SampleClock, clamp, cycle_fraction, low_pass, wrap
from limbkit_core.settings import setting

# In walking the leg swings forward faster than it travels back. Swaying is symmetric.
_WALKING_SKEW = 0.25
_CLEAR_SWING_RAD = 0.35  # two legs that alternate by this much need no other evidence
_LARGEST_SWING_RAD = 1.6
_LOCK_ASYMMETRY, _UNLOCK_ASYMMETRY = 0.15, 0.22  # cycles away from alternating evenly
# A steady left-right difference this small is more often the curves' shape than the steps' timing.
_SHAPE_ASYMMETRY = 0.025
_ASYMMETRY_MEMORY_CYCLES = 3.0


@dataclass(frozen=True)
class HipPhaseSettings(OscillatorSettings):
    method: str = setting(
        "psao", "", "psao, or afo for the classic sinusoidal oscillator.", choices=("psao", "afo")
    )
    min_swing_rad: float = setting(
        0.2, "rad", "Smallest range of hip angle that counts as walking.", 0.1, 1.0
    )
    kernel_memory_strides: float = setting(
        3.0, "strides", "Memory of the kernel filter. Longer is smoother but slower.", 0.5, 50.0
    )


class GaitPhase(NamedTuple):
    """The fields of limbkit_msgs/GaitPhase."""

    locked: bool
    cadence: float
    phase_left: float
    phase_right: float
    angle_left: float
    angle_right: float
    learned_left: float
    learned_right: float
    velocity_left: float
    velocity_right: float
    acceleration_left: float
    acceleration_right: float


class HipPhase:
    def __init__(
        self,
        settings: HipPhaseSettings,
        templates: tuple[Template, Template] = (NORMATIVE, NORMATIVE),
    ) -> None:
        self._settings = settings
        self._classic = settings.method == "afo"
        self._legs = [HipLeg(settings, template, self._classic) for template in templates]
        # A personal template already holds the timing of its own leg.
        self._shape_asymmetry = _SHAPE_ASYMMETRY if NORMATIVE in templates else 0.0
        self._kernels = [KernelFilter(settings.kernel_memory_strides) for _ in templates]
        self._clock = SampleClock(LONGEST_GAP_S)
        self._phases = [math.nan, math.nan]
        self._asymmetry = 0.0
        self._measured: list[HipLeg] = []
        self._last = GaitPhase(False, *[math.nan] * 11)

    def step(self, time_s: float, left_rad: float, right_rad: float) -> GaitPhase:
        """Pass NaN for a leg that is not measured."""
        elapsed_s = self._clock.tick(time_s)
        if elapsed_s == 0.0:
            return self._last
        left, right = self._legs
        left.step(time_s, left_rad)
        right.step(time_s, right_rad)
        measured = [leg for leg in self._legs if not math.isnan(leg.estimate)]
        was_locked = self._last.locked and measured == self._measured
        self._measured = measured
        if len(measured) == 2 and left.tracker.resting and right.tracker.resting:
            left.tracker.unlock()
            right.tracker.unlock()
        locked = elapsed_s is not None and self._walking(measured, was_locked)

        self._phases = phases = self._next_phases(locked and was_locked, elapsed_s or 0.0)
        stride_hz = self._stride_hz() if locked else math.nan
        learned, velocities, accelerations = [math.nan] * 2, [math.nan] * 2, [math.nan] * 2
        for i, angle in enumerate((left_rad, right_rad)):
            if math.isnan(phases[i]):
                continue
            tracker = self._legs[i].tracker
            learned[i] = tracker.oscillator.learned
            velocities[i] = accelerations[i] = 0.0
            if locked:
                if not was_locked:
                    self._kernels[i].start_from(phases[i], tracker.last_stride())
                cycles = stride_hz * (elapsed_s or 0.0)
                sample = tracker.angle if math.isfinite(angle) else learned[i]
                slope, bend = self._kernels[i].step(phases[i], cycles, sample)
                velocities[i], accelerations[i] = slope * stride_hz, bend * stride_hz**2
        pairs = (*phases, left_rad, right_rad, *learned, *velocities, *accelerations)
        self._last = GaitPhase._make((locked, 2.0 * stride_hz, *pairs))
        return self._last

    def _stride_hz(self) -> float:
        return sum(leg.tracker.oscillator.stride_hz for leg in self._measured) / len(self._measured)

    def _walking(self, legs: list[HipLeg], was_locked: bool) -> bool:
        strides = [leg.tracker.stride for leg in legs if leg.tracker.locked and leg.tracker.stride]
        if not strides or len(strides) < len(legs):
            return False
        margin = 0.8 if was_locked else 1.0
        swing_rad = (strides[0].swing_rad + strides[-1].swing_rad) / 2.0
        if not margin * self._settings.min_swing_rad <= swing_rad <= _LARGEST_SWING_RAD:
            return False
        if len(legs) == 2:
            asymmetry = abs(wrap(legs[1].estimate - legs[0].estimate - 0.5))
            if asymmetry > (_UNLOCK_ASYMMETRY if was_locked else _LOCK_ASYMMETRY):
                return False
            if swing_rad >= margin * _CLEAR_SWING_RAD:
                return True
        skew = (strides[0].skew + strides[-1].skew) / 2.0
        return skew >= (0.3 if was_locked else 1.0) * _WALKING_SKEW

    def _next_phases(self, locked: bool, elapsed_s: float) -> list[float]:
        left, right = self._legs[0].estimate, self._legs[1].estimate
        asymmetry = wrap(right - left - 0.5)
        cycles = self._stride_hz() * elapsed_s if self._measured else 0.0
        if abs(asymmetry) < _UNLOCK_ASYMMETRY and not self._classic:
            # Each leg tells its phase best during its own swing, so each corrects the other.
            if locked:
                self._asymmetry = low_pass(
                    self._asymmetry, asymmetry, cycles, _ASYMMETRY_MEMORY_CYCLES
                )
            else:
                self._asymmetry = low_pass(self._asymmetry, asymmetry, cycles, 0.3)
            real = self._asymmetry - 0.8 * clamp(self._asymmetry, self._shape_asymmetry)
            left, right = left + (asymmetry - real) / 2.0, right - (asymmetry - real) / 2.0
        if not locked:
            return [cycle_fraction(left), cycle_fraction(right)]
        return [follow(self._phases[0], left, cycles), follow(self._phases[1], right, cycles)]
