"""AK motors on one CAN bus, in the joints' own signs and zeros."""

import contextlib
import logging
import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import can

from hw_drivers import ak_protocol
from hw_drivers.device import RETRY_S, DeviceError
from hw_drivers.node_settings import MotorSettings
from limbkit_core.filters import clamp

# Its serial adapters raise ValueError and IndexError on a damaged line.
_BUS_ERRORS = (can.CanError, OSError, ValueError, IndexError)
_BITRATE = 1_000_000
_MOST_FRAMES = 64  # in one cycle, so that a babbling bus cannot hold up the watchdog

# It logs a complaint about every bus that it failed to open, beside the error that we report.
logging.getLogger("can").setLevel(logging.ERROR)


class JointReading(NamedTuple):
    time_s: float  # monotonic, when the reply arrived
    angle: float
    velocity: float
    torque: float
    temperature: float
    fault: str


class MotorBus:
    def __init__(self, settings: MotorSettings) -> None:
        """Opens the bus, and sends nothing yet."""
        self._settings = settings
        self._ranges = ak_protocol.Ranges(
            settings.position_range_rad, settings.velocity_range_radps, settings.torque_range_nm
        )
        self._neutral = ak_protocol.encode_command(self._ranges)
        self.latest: dict[str, JointReading] = {}
        self.bad_frames = 0
        self._error = ""
        self._tried_s = self._entered_s = -math.inf
        self._bus: can.BusABC | None = self._open()

    def _open(self) -> can.BusABC:
        interface, channel = self._settings.interface, self._settings.channel
        try:
            return can.Bus(channel, interface, ignore_config=True, bitrate=_BITRATE)
        except (*_BUS_ERRORS, ImportError) as error:
            raise DeviceError(f"cannot open {channel} ({interface}): {error}") from None

    def faults(self) -> list[str]:
        """For each joint, why it cannot be driven; empty if it can."""
        oldest_s = time.monotonic() - self._settings.command_timeout_s
        readings = map(self.latest.get, self._settings.joints)
        return [
            self._error or (each.fault if each and each.time_s >= oldest_s else "no reply")
            for each in readings
        ]

    def cycle(self, command: Sequence[float] | None) -> dict[str, JointReading]:
        """Send torques or angles, or no torque for None, and return the replies.

        If any motor is at fault, none is driven.
        """
        now_s = time.monotonic()
        if self._bus is None and not self._reopen(now_s):
            return {}
        try:
            if command is not None and not any(self.faults()):
                self._send([self._frame(i, value) for i, value in enumerate(command)])
            else:
                self._send_all(self._neutral)
                # A motor whose power was cycled has left motor mode. Neutral went first, because
                # entering resumes the last command.
                if now_s - self._entered_s > RETRY_S:
                    self._entered_s = now_s
                    self._send_all(ak_protocol.ENTER)
            return self.receive(0.6 / self._settings.rate_hz)
        except _BUS_ERRORS as error:
            self._error, self._tried_s = f"bus error: {error}", now_s
            self.release()
            return {}

    def _reopen(self, now_s: float) -> bool:
        if now_s - self._tried_s >= RETRY_S:
            self._tried_s = now_s
            with contextlib.suppress(DeviceError):
                self._bus, self._error, self.latest = self._open(), "", {}
        return self._bus is not None

    def _frame(self, i: int, value: float) -> bytes:
        settings = self._settings
        sign = settings.signs[i]
        if settings.mode == "effort":
            torque = sign * clamp(value, settings.max_torque_nm)
            return ak_protocol.encode_command(self._ranges, torque=torque)
        # The drive has no torque limit in this mode, so the target stays near enough to keep one.
        angle, stiffness = self.latest[settings.joints[i]].angle, settings.stiffness_nm_per_rad
        target = angle + clamp(value - angle, settings.max_torque_nm / stiffness)
        position = sign * target + settings.zeros_rad[i]
        return ak_protocol.encode_command(
            self._ranges, position, 0.0, stiffness, settings.damping_nms_per_rad
        )

    def _send(self, frames: Sequence[bytes]) -> None:
        assert self._bus is not None
        for motor_id, data in zip(self._settings.motor_ids, frames, strict=True):
            message = can.Message(arbitration_id=motor_id, data=data, is_extended_id=False)
            self._bus.send(message, self._settings.command_timeout_s)

    def _send_all(self, frame: bytes) -> None:
        self._send([frame] * len(self._settings.joints))

    def receive(self, wait_s: float) -> dict[str, JointReading]:
        """Everything that has arrived, waiting only until each motor has answered."""
        assert self._bus is not None
        settings, deadline_s = self._settings, time.monotonic() + wait_s
        fresh: dict[str, JointReading] = {}
        for _ in range(_MOST_FRAMES):
            complete = len(fresh) == len(settings.joints)
            message = self._bus.recv(0.0 if complete else max(deadline_s - time.monotonic(), 0.0))
            if message is None:
                break
            reply = ak_protocol.decode_reply(self._ranges, bytes(message.data))
            if (
                reply is None
                or message.is_error_frame
                or message.is_extended_id
                or reply.motor_id not in settings.motor_ids
                or message.arbitration_id not in (0, reply.motor_id)  # firmware differs
            ):
                self.bad_frames += 1
                continue
            i = settings.motor_ids.index(reply.motor_id)
            sign = settings.signs[i]
            fresh[settings.joints[i]] = JointReading(
                time.monotonic(),
                sign * (reply.position - settings.zeros_rad[i]),
                sign * reply.velocity,
                sign * reply.torque,
                reply.temperature_byte - settings.temperature_offset_c,
                reply.fault,
            )
        self.latest.update(fresh)
        return fresh

    def look(self, wait_s: float) -> dict[str, JointReading]:
        """Read the motors without ever energising them, then close the bus."""
        try:
            # If a driver is running there is traffic already, and `exit` would make its motors let go.
            if not self.receive(wait_s) and not self.bad_frames:
                self._send_all(ak_protocol.EXIT)
                self.receive(wait_s)
            return self.latest
        except _BUS_ERRORS as error:
            raise DeviceError(f"{self._settings.channel}: bus error: {error}") from None
        finally:
            self._shut_down()

    def release(self) -> None:
        """No torque, then out of motor mode, each more than once; then close the bus."""
        for frame in (self._neutral,) * 3 + (ak_protocol.EXIT,) * 2 if self._bus else ():
            with contextlib.suppress(*_BUS_ERRORS):
                self._send_all(frame)
            time.sleep(0.002)
        self._shut_down()

    def _shut_down(self) -> None:
        bus, self._bus = self._bus, None
        if bus is not None:
            with contextlib.suppress(*_BUS_ERRORS):
                bus.shutdown()
