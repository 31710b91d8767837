"""The one gate between a controller and the motors. It is given monotonic time, and does no I/O."""

import math
from collections.abc import Mapping

from limbkit_core.filters import clamp, slew
from safety_supervisor.limits import Limits
from safety_supervisor.state_machine import Fault, Response, State, StateMachine

# A pause must not save up a step: the rate limit counts no more time than this.
_LONGEST_STEP_S = 0.02


class Gate:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.machine = StateMachine(limits.fade_s)
        self._sensed_s = dict.fromkeys(limits.joints, -math.inf)
        self._commanded_s = dict.fromkeys(limits.joints, -math.inf)
        self._angles = dict.fromkeys(limits.joints, 0.0)
        self._commands = dict.fromkeys(limits.joints, 0.0)
        self._output = [0.0] * len(limits.joints)
        self._output_s = -math.inf

    def sense(self, now_s: float, angles: Mapping[str, float]) -> None:
        self._take(now_s, angles, self._angles, self._sensed_s)

    def command(self, now_s: float, torques: Mapping[str, float]) -> None:
        self._take(now_s, torques, self._commands, self._commanded_s)

    def _take(
        self,
        now_s: float,
        new: Mapping[str, float],
        held: dict[str, float],
        times: dict[str, float],
    ) -> None:
        # Before, so that a late message cannot hide the silence; after, so that the next cannot hide it.
        self.machine.update(now_s, self.faults(now_s))
        for joint in held.keys() & new.keys():
            held[joint], times[joint] = new[joint], now_s
        self.machine.update(now_s, self.faults(now_s))

    def faults(self, now_s: float) -> list[Fault]:
        found = []
        for what, values, times in (
            ("angle", self._angles, self._sensed_s),
            ("command", self._commands, self._commanded_s),
        ):
            for joint, value in values.items():
                if now_s - times[joint] > self.limits.timeout_s:
                    found.append(Fault(Response.CUT, f"stale {what} for {joint}"))
                elif not math.isfinite(value):
                    found.append(Fault(Response.CUT, f"non-finite {what} for {joint}"))
        return found

    def enable(self, now_s: float) -> None:
        self.machine.enable(self.faults(now_s))

    def output(self, now_s: float) -> list[float]:
        """The torques that may be applied now, in the order of `limits.joints`."""
        machine, limits = self.machine, self.limits
        machine.update(now_s, self.faults(now_s))
        step = limits.max_torque_rate_nmps * min(now_s - self._output_s, _LONGEST_STEP_S)
        self._output_s = now_s
        if machine.state in (State.DISABLED, State.FAULT):
            self._output = [0.0] * len(self._output)
        else:
            gain = machine.gain(now_s)
            self._output = [
                slew(before, gain * clamp(wanted, limits.max_torque_nm), step)
                for before, wanted in zip(self._output, self._commands.values(), strict=True)
            ]
        return self._output
