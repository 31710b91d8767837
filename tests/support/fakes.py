"""Devices faked at the wire. They share no code with the drivers."""

import contextlib
import gc
import os
import pty
import select
import struct
import threading
import time
import tty
from pathlib import Path


class Background:
    """Calls `serve` again and again in a thread, inside a `with` block."""

    def __enter__(self):
        # Late in a test run a full collection stops every thread for long enough to be a fault.
        self._collecting = gc.isenabled()
        gc.disable()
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
        if self._collecting:
            gc.enable()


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


def wit_of_walker(sample, sampled_s):
    """The walker moves only while the motors are polled. Else it stands, and is not frozen in a step."""
    if time.monotonic() - sampled_s > 0.1:
        return wit_sample()
    return wit_sample([value / 9.81 for value in sample.acceleration])


def adc_line(*counts):
    text, checksum = ",".join(str(round(count)) for count in counts), 0
    for character in text:
        checksum ^= ord(character)
    return f"{text}*{checksum:02X}\r\n".encode()


class Cyton(Background):
    """An OpenBCI Cyton behind its dongle: 250 Hz by its own clock, in bursts of 16 ms.

    Input 1 counts the samples in µV. An input that is still tied to SRB2, as after a reset, is dead.
    """

    def __init__(self, path):
        self.socket = Socket(path)
        self.close = self.socket.unplug
        self.stalled, self.packets_to_lose = False, 0
        self.started_s, self._sent, self._typed = None, 0, b""
        self.tied = set(range(1, 9))

    def _obey(self):
        while self._typed and (self._typed[:1] != b"x" or len(self._typed) >= 9):
            size = 9 if self._typed[:1] == b"x" else 1
            command, self._typed = self._typed[:size], self._typed[size:]
            if command in (b"v", b"d"):
                self.tied = set(range(1, 9))
                self.socket.write(b"OpenBCI V3 8-16 channel\n$$$")
            elif size == 9:
                (self.tied.add if command[6:7] == b"1" else self.tied.discard)(int(command[1:2]))
                self.socket.write(b"Success: Channel set$$$")
            elif command in (b"b", b"s"):
                self.started_s, self._sent = time.monotonic() if command == b"b" else None, 0

    def serve(self):
        time.sleep(0.016)
        self._typed += self.socket.read(0.0)
        self._obey()
        due = (
            0
            if self.stalled or not self.started_s
            else int((time.monotonic() - self.started_s) * 250)
        )
        while self._sent < due:
            counts = 0 if 1 in self.tied else round(self._sent * 24 * (2**23 - 1) / 4.5e6)
            packet = (
                bytes([0xA0, self._sent % 256]) + counts.to_bytes(3, "big") + bytes(27) + b"\xc0"
            )
            self._sent += 1
            if self.packets_to_lose:
                self.packets_to_lose -= 1
            else:
                self.socket.write(packet)
