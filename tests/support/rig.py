"""A hip exoskeleton faked at the wire, with a simulated person walking in it."""

import contextlib
import time

from support.buses import Fdcanusb, SlcanAdapter
from support.fakes import Streamer, adc_line, wit_of_walker
from support.helpers import patient_with, write_parameters
from support.motors import CAN_MOTORS
from support.walking import steady_walker

ZERO_NM = 0.01  # the protocol's nearest code to zero is 0.004 N·m


class Rig(contextlib.ExitStack):
    def __init__(self, folder, command_timeout_s, can_timeout_s, protocol="ak", **motors):
        super().__init__()
        self.motors = {1: CAN_MOTORS[protocol](), 2: CAN_MOTORS[protocol]()}
        for motor in self.motors.values():
            motor.can_timeout_s = can_timeout_s
        adapter = Fdcanusb if protocol == "moteus" else SlcanAdapter
        self.walking, self.pressed, self.offset_rad = True, False, 0.0
        self._walker = steady_walker(1.2)
        self._sample, self._sampled_s = self._walker.step(0.0), time.monotonic()
        self.can = self.enter_context(adapter(folder / "can", self.motors, self._walk))
        self.imu = self.enter_context(Streamer(folder / "imu", self._acceleration))
        self.adc = self.enter_context(
            Streamer(folder / "adc", lambda: adc_line(0 if self.pressed else 4095))
        )
        self.devices = write_parameters(
            folder / "devices.yaml",
            can_motors={
                **dict(CAN_MOTORS[protocol].settings),
                "interface": adapter.interface,
                "channel": str(folder / "can"),
                "signs": [1, -1],
                "zeros_rad": [0.0, 1.0],
                "command_timeout_s": command_timeout_s,
                **patient_with(command_timeout_s),
                **motors,
            },
            back_imu={"port": str(folder / "imu")},
            adc={"port": str(folder / "adc"), "channels": ["stop_button"]},
        )

    @property
    def torque(self):
        """The larger of what the two motors really apply."""
        return max(abs(motor.torque) for motor in self.motors.values())

    @property
    def slack(self):
        return self.torque < ZERO_NM

    def _acceleration(self):
        return wit_of_walker(self._sample, self._sampled_s)

    def _walk(self):
        now_s = time.monotonic()
        if self.walking:
            self._sample = self._walker.step(min(now_s - self._sampled_s, 0.02))
            left, right = self._sample.hips
            self.motors[1].angle, self.motors[2].angle = left + self.offset_rad, 1.0 - right
        self._sampled_s = now_s
