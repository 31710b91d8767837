"""The WitMotion IMU's byte stream, as samples in SI units and in the body's axes."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

_HEADER, _LENGTH = 0x55, 11
_ACCELERATION, _RATE, _ANGLES = 0x51, 0x52, 0x53
_KINDS = range(0x50, 0x5B)
_FULL_SCALE = {_ACCELERATION: 16 * 9.80665, _RATE: math.radians(2000), _ANGLES: math.pi}

Vector = tuple[float, ...]


class ImuSample(NamedTuple):
    acceleration: Vector
    rate: Vector | None
    orientation: Vector | None  # x, y, z, w


def _product(a: Vector, b: Vector) -> Vector:
    (ax, ay, az, aw), (bx, by, bz, bw) = a, b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def _quaternion(roll: float, pitch: float, yaw: float) -> Vector:
    about_x = (math.sin(roll / 2), 0.0, 0.0, math.cos(roll / 2))
    about_y = (0.0, math.sin(pitch / 2), 0.0, math.cos(pitch / 2))
    about_z = (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    return _product(about_z, _product(about_y, about_x))


class WitDecoder:
    def __init__(self, mounting_rpy_deg: Sequence[float] = (0.0, 0.0, 0.0)) -> None:
        x, y, z, w = self._mounting = _quaternion(*map(math.radians, mounting_rpy_deg))
        self._unmounting = (-x, -y, -z, w)
        self.rejected = 0  # runs of bytes that were no frame
        self._in_step = True
        self._buffer = bytearray()
        self._group: dict[int, Vector] = {}
        self._last_kind = self._closing_kind = 0

    def feed(self, data: bytes) -> list[tuple[ImuSample, int]]:
        """Each whole sample, with the number of bytes that arrived after it."""
        buffer, at, samples = self._buffer, 0, []
        buffer += data
        while len(buffer) - at >= _LENGTH:
            frame = buffer[at : at + _LENGTH]
            if frame[0] != _HEADER or frame[1] not in _KINDS or sum(frame[:-1]) & 0xFF != frame[-1]:
                # One byte on, not a frame: the true header may lie inside this false one.
                at += 1
                self.rejected += self._in_step
                self._in_step, self._group, self._last_kind = False, {}, 0
                continue
            at += _LENGTH
            self._in_step = True
            if sample := self._take(frame[1], struct.unpack_from("<3h", frame, 2)):
                samples.append((sample, len(buffer) - at))
        del buffer[:at]
        return samples

    def _take(self, kind: int, counts: tuple[int, ...]) -> ImuSample | None:
        """A sample is a group of frames. Learning which one ends it saves waiting for the next."""
        if kind not in _FULL_SCALE:
            return None
        if kind == _ACCELERATION:
            self._closing_kind, self._group = self._last_kind or self._closing_kind, {}
        self._last_kind = kind
        self._group[kind] = tuple(count * _FULL_SCALE[kind] / 32768 for count in counts)
        if kind != self._closing_kind or _ACCELERATION not in self._group:
            return None
        group, self._group = self._group, {}
        rate, angles = group.get(_RATE), group.get(_ANGLES)
        return ImuSample(
            self._in_body(group[_ACCELERATION]),
            self._in_body(rate) if rate else None,
            _product(_quaternion(*angles), self._unmounting) if angles else None,
        )

    def _in_body(self, vector: Vector) -> Vector:
        return _product(_product(self._mounting, (*vector, 0.0)), self._unmounting)[:3]
