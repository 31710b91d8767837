"""Devices faked at the wire. They share no code with the drivers."""

import contextlib
import math
import os
import pty
import select
import struct
import threading
import time
import tty
from pathlib import Path

import can


class Background:
    """Calls `serve` again and again in a thread, inside a `with` block."""

    def __enter__(self):
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return self

    def _run(self):
        while not self._ending.is_set():
            self.serve()

    def __exit__(self, *_):
        self._ending.set()
        self._thread.join()
        self.close()


class Socket:
    """A serial device's place: a pty behind a link, as in /dev/serial/by-id."""

    def __init__(self, path):
        self.path, self._ends, self._lock = Path(path), None, threading.Lock()
        self.plug()

    def plug(self):
        master, slave = pty.openpty()
        tty.setraw(slave)
        os.set_blocking(master, False)
        self.path.symlink_to(os.ttyname(slave))
        self._ends = master, slave

    def unplug(self):
        with self._lock:
            ends, self._ends = self._ends or (), None
            self.path.unlink(missing_ok=True)
            for end in ends:
                os.close(end)

    def write(self, data):
        with self._lock, contextlib.suppress(BlockingIOError):  # as a full UART drops bytes
            if self._ends:
                os.write(self._ends[0], data)

    def read(self, wait_s):
        ends = self._ends
        with contextlib.suppress(OSError):
            if ends and select.select([ends[0]], [], [], wait_s)[0]:
                with self._lock:
                    return os.read(ends[0], 4096) if ends is self._ends else b""
        if not ends:
            time.sleep(wait_s)
        return b""


class Streamer(Background):
    """A serial sensor that sends `sample()` a hundred times a second."""

    def __init__(self, path, sample):
        self.socket, self.sample = Socket(path), sample
        self.close = self.socket.unplug
        self._due_s = time.monotonic()

    def serve(self):
        self.socket.write(self.sample())
        self._due_s = max(self._due_s + 0.01, time.monotonic())
        time.sleep(max(self._due_s - time.monotonic(), 0.0))


def wit_frame(kind, values, full_scale):
    counts = [round(value / full_scale * 32768) for value in values]
    body = struct.pack("<BB4h", 0x55, kind, *counts, 2500)
    return body + bytes([sum(body) % 256])


def wit_sample(acceleration_g=(0, 0, 1), rate_dps=(0, 0, 0), angles_deg=(0, 0, 0)):
    frames = ((0x51, acceleration_g, 16), (0x52, rate_dps, 2000), (0x53, angles_deg, 180))
    return b"".join(wit_frame(*frame) for frame in frames if frame[1] is not None)


def adc_line(*counts):
    text, checksum = ",".join(str(round(count)) for count in counts), 0
    for character in text:
        checksum ^= ord(character)
    return f"{text}*{checksum:02X}\r\n".encode()


class AkMotor:
    """An AK80-9. It holds its last command for ever, unless it is given a CAN timeout."""

    def __init__(self, can_timeout_s=math.inf):
        self.angle = self.velocity = 0.0
        self.temperature, self.error, self.answers, self.old_firmware = 30, 0, True, False
        self.can_timeout_s = can_timeout_s
        self.frames = []
        self.power_cycle()

    def power_cycle(self):
        self.energised = False
        self._command, self._commanded_s = (0.0,) * 5, 0.0

    @property
    def torque(self):
        position, velocity, stiffness, damping, torque = self._command
        if not self.energised or time.monotonic() - self._commanded_s > self.can_timeout_s:
            return 0.0
        return torque + stiffness * (position - self.angle) + damping * (velocity - self.velocity)

    def take(self, motor_id, data):
        """The reply to a frame, or None."""
        self.frames = [*self.frames[-19:], data]
        if data[:7] == b"\xff" * 7 and data[7] >= 0xFC:
            self.energised = data[7] == 0xFC
        else:
            digits = data.hex()
            fields = zip(
                (digits[:4], digits[4:7], digits[7:10], digits[10:13], digits[13:]),
                ((-12.5, 12.5), (-50, 50), (0, 500), (0, 5), (-18, 18)),
                strict=True,
            )
            self._command = [
                low + (high - low) * int(d, 16) / (16 ** len(d) - 1) for d, (low, high) in fields
            ]
            self._commanded_s = time.monotonic()
        position = round((self.angle + 12.5) / 25 * 65535)
        velocity = round((self.velocity + 50) / 100 * 4095)
        torque = min(max(round((self.torque + 18) / 36 * 4095), 0), 4095)
        reply = f"{motor_id:02x}{position:04x}{velocity:03x}{torque:03x}"
        reply += "" if self.old_firmware else f"{self.temperature + 40:02x}{self.error:02x}"
        return bytes.fromhex(reply) if self.answers else None


class VirtualBus(Background):
    """Motors on python-can's virtual bus, which reaches only this process."""

    def __init__(self, channel, motors):
        self.motors, self.bus = motors, can.Bus(channel, "virtual")
        self.close = self.bus.shutdown

    def send(self, data, identifier=0, **flags):
        flags = {"is_extended_id": False, **flags}
        self.bus.send(can.Message(arbitration_id=identifier, data=data, **flags))

    def serve(self):
        message = self.bus.recv(0.01)
        if message and (motor := self.motors.get(message.arbitration_id)):  # noqa: SIM102
            if reply := motor.take(message.arbitration_id, bytes(message.data)):
                self.send(reply)


class SlcanAdapter(Background):
    """Motors behind a USB-to-CAN adapter on a pty, which reaches other processes."""

    def __init__(self, path, motors, on_frame=lambda: None):
        self.socket, self.motors, self.on_frame = Socket(path), motors, on_frame
        self.close = self.socket.unplug
        self._partial = b""

    def serve(self):
        *lines, self._partial = (self._partial + self.socket.read(0.002)).split(b"\r")
        for line in lines:
            if line.startswith(b"t") and (motor := self.motors.get(motor_id := int(line[1:4], 16))):
                reply = motor.take(motor_id, bytes.fromhex(line[5:].decode()))
                if reply:
                    self.socket.write(f"t000{len(reply)}{reply.hex().upper()}\r".encode())
                self.on_frame()
