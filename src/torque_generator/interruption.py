"""Ends the torque when the legs stop doing what the stride expects, as in a halt or a stumble.

The estimator takes about half a second to give up its lock, and until then its phase runs on.
benchmarks/halts.py measures how soon this acts, and what it costs in ordinary walking.
"""

import math

from limbkit_core.filters import slew, smoothstep
from limbkit_core.stages.topics import GaitPhase

_SMOOTH_S, _RECENT_S, _USUAL_S = 0.02, 0.06, 1.5
_LOOK_S = 0.0043  # more often would only cost time. It is no multiple of a usual sample time
_HALTED_S, _ASTRAY_S = 0.06, 0.04  # for which each must last
# A leg is judged by how far it usually strays: a weak one does, and any does in the first strides.
_FIRST_STRAY_RADPS, _STRAY_S, _UNUSUAL = 1.8, 0.7, 2.0
_FIRST_STEP_S = 0.6
_OUT_S, _WAIT_S, _IN_S = 0.05, 0.1, 0.5
# One leg often pauses while the other, which a one-sided device does not see, walks on. That ends
# the torque as a halt does, but after a pause this short it returns at once.
_PAUSE_S, _RESUMED_S = 0.3, 0.1
_PAIR_RADPS = 1.2  # a weak leg alone is judged by this, or each hitch would be a stumble
# Late in its swing a hip slows down anyway, but it never comes to a dead stop. Still is an RMS
# about the mean angle, of _STILL_S times the speed from which it stopped, or _STILL_RAD if more.
_HELD_S, _STILL_S, _STILL_RAD, _JOLT = 0.165, 0.001, 0.0005, 3.5
_SWINGING_RADPS, _MID_SWING, _LATE_SWING = 0.25, 0.68, 0.9


class _Leg:
    """Its speeds in rad/s. `usual` is always the RMS of what the stride expects of the legs."""

    def __init__(self) -> None:
        self.speed = self.due = self._recent = 0.0
        self._angle, self.measured = math.nan, False
        self.stray_square = _FIRST_STRAY_RADPS**2
        self._still_s = self._still_at = self._spread = self._stopped_from = 0.0

    def step(self, elapsed_s: float, angle: float, due: float) -> None:
        speed, self._angle = (angle - self._angle) / elapsed_s, angle
        self.measured = not math.isnan(speed + due)
        if self.measured:
            weight = elapsed_s / (elapsed_s + _SMOOTH_S)
            self.speed = speed = self.speed + weight * (speed - self.speed)
            self.due += weight * (due - self.due)
            self._recent += elapsed_s / (elapsed_s + _RECENT_S) * (speed - self._recent)
        else:
            self.speed = self.due = self._recent = 0.0
        self._still_s += elapsed_s
        off = angle - self._still_at
        self._still_at += off * elapsed_s / self._still_s
        self._spread += elapsed_s * off * (angle - self._still_at)
        room = max(_STILL_S * self._stopped_from, _STILL_RAD)
        if not (abs(off) < _JOLT * room and self._spread < room * room * _HELD_S):
            self._still_s, self._still_at = elapsed_s, angle
            self._spread, self._stopped_from = 0.0, self.speed

    def held(self, phase: float) -> bool:
        """It stands dead still, straight from a swing or when it should be in one."""
        return self._still_s > _HELD_S and (
            self._stopped_from > _SWINGING_RADPS or _MID_SWING < phase < _LATE_SWING
        )

    def unusual(self) -> bool:
        return (self.speed - self.due) ** 2 > _UNUSUAL**2 * self.stray_square

    def get_used(self, elapsed_s: float) -> None:
        square = (self.speed - self.due) ** 2
        self.stray_square += elapsed_s / (elapsed_s + _STRAY_S) * (square - self.stray_square)

    def caught(self, usual: float) -> bool:
        """It was swinging a moment ago, should still be, and is not."""
        swinging = self._recent > 0.9 * usual and self.due > 0.6 * usual
        return swinging and self.speed < 0.3 * min(self.due, self._recent)

    def astray(self, usual: float) -> bool:
        """It misses its swing, or moves quite otherwise than it should."""
        missed = self.due > 0.9 * usual and self.speed < 0.15 * self.due
        return (missed or abs(self.speed - self.due) > 2.2 * usual) and self.unusual()


class Interruption:
    def __init__(self, fade_out_s: float = 0.0) -> None:
        """`fade_out_s` is how long the controller's last torque lingers once the lock is lost."""
        self._fade_out_s, self._stale_s = fade_out_s, 0.0
        self._left, self._right = _Leg(), _Leg()
        self._time_s = self._looked_s = math.nan
        self._square = self._locked_s = self._halted_s = self._astray_s = self._wait_s = 0.0
        self._gain, self._in_s, self._paused_s = 1.0, _RESUMED_S, 0.0

    def step(self, time_s: float, gait: GaitPhase) -> float:
        """The share of the torque that may pass."""
        elapsed_s, self._time_s = time_s - self._time_s, time_s
        if not 0.0 <= (since_s := time_s - self._looked_s) < _LOOK_S:
            self._looked_s = time_s
            if 0.0 < since_s < _USUAL_S:
                self._advance(since_s, gait)
        if self._wait_s > 0.0:
            self._in_s = _IN_S
        elif self._gain == 1.0 and not self._paused_s:
            self._in_s = _RESUMED_S
            return 1.0
        if 0.0 < elapsed_s < _USUAL_S:
            waiting = self._wait_s > 0.0 or self._paused_s > 0.0
            if waiting:
                self._gain = slew(self._gain, 0.0, elapsed_s / _OUT_S)
            elif self._stale_s <= 0.0:  # or the torque from before the stumble would come back
                self._gain = slew(self._gain, 1.0, elapsed_s / self._in_s)
        return smoothstep(self._gain)

    def _advance(self, elapsed_s: float, gait: GaitPhase) -> None:
        left, right = self._left, self._right
        left.step(elapsed_s, gait.angle_left, gait.velocity_left)
        right.step(elapsed_s, gait.angle_right, gait.velocity_right)
        speed = math.hypot(left.speed, right.speed)
        self._stale_s -= elapsed_s
        if not gait.locked:
            self._stale_s = self._fade_out_s if self._locked_s else self._stale_s
            self._wait_s = _WAIT_S if self._paused_s else self._wait_s
            self._locked_s = self._halted_s = self._astray_s = self._paused_s = 0.0
            left.stray_square = right.stray_square = _FIRST_STRAY_RADPS**2
        elif self._surprised(elapsed_s, speed, gait):
            self._wait_s = _WAIT_S
        elif not self._astray_s:
            left.get_used(elapsed_s)
            right.get_used(elapsed_s)
        if self._wait_s > 0.0:
            # It waits for each leg to move again, and as expected for as long as anything is.
            error = gait.locked * math.hypot(left.speed - left.due, right.speed - right.due)
            slowest = min(abs(left.speed), abs(right.speed))
            if left.measured != right.measured:
                slowest = speed  # of the one that is measured
            allowed = max(speed / 2.0, math.sqrt(left.stray_square + right.stray_square))
            if slowest > 0.15 * math.sqrt(abs(self._square)) and error < min(allowed, speed):
                self._wait_s -= elapsed_s

    def _surprised(self, elapsed_s: float, speed: float, gait: GaitPhase) -> bool:
        left, right = self._left, self._right
        due = math.hypot(left.due, right.due)
        if self._locked_s < _USUAL_S:  # a plain mean at first
            self._locked_s += elapsed_s
        alone = left.measured != right.measured
        self._square += elapsed_s / self._locked_s * (due * due / (2.0 - alone) - self._square)
        usual = math.sqrt(abs(self._square))
        least_due = (0.1 if alone else 0.2) * usual
        halted = speed < 0.25 * usual and speed < 0.4 * due and due > least_due
        self._halted_s = self._halted_s + elapsed_s if halted else 0.0
        stopped = self._halted_s > _HALTED_S
        onwards = left.speed * left.due + right.speed * right.due > 0.0 and speed > 0.25 * usual
        paused = alone and (stopped or (self._paused_s > 0.0 and not onwards))
        self._paused_s = self._paused_s + elapsed_s if paused else 0.0
        stopped = self._paused_s > _PAUSE_S if alone else stopped
        # The first step is short, and so ends sooner than any stride expects.
        under_way = self._locked_s > _FIRST_STEP_S
        if under_way and not alone and (left.held(gait.phase_left) or right.held(gait.phase_right)):
            stopped = True
        usual = max(usual, _PAIR_RADPS) if alone else usual
        # Nearly always each leg is so close to its stride that nothing below could hold.
        near = 0.4 * usual
        if -near < left.speed - left.due < near and -near < right.speed - right.due < near:
            self._astray_s = 0.0
            return stopped
        astray = left.astray(usual) or right.astray(usual)
        self._astray_s = self._astray_s + elapsed_s if astray else 0.0
        caught = left.caught(usual) or right.caught(usual)
        return stopped or self._astray_s > _ASTRAY_S or (caught and under_way)
