"""CAN frames of CubeMars AK motors in MIT mode, firmware V1 and V2."""

import math
from typing import NamedTuple

ENTER = b"\xff" * 7 + b"\xfc"
EXIT = b"\xff" * 7 + b"\xfd"
_STIFFNESS_RANGE, _DAMPING_RANGE = 500.0, 5.0
_FAULTS = {
    1: "over-temperature",
    2: "over-current",
    3: "over-voltage",
    4: "under-voltage",
    5: "encoder fault",
    6: "phase imbalance or hot transistors",  # sources disagree
    7: "stall",
}


class Ranges(NamedTuple):
    """Each quantity runs from minus this to plus this."""

    position: float
    velocity: float
    torque: float


class Reply(NamedTuple):
    motor_id: int
    position: float
    velocity: float
    torque: float
    temperature_byte: float  # NaN from older firmware
    fault: str


def _code(value: float, low: float, high: float, bits: int) -> int:
    if not math.isfinite(value):
        raise ValueError(f"cannot send {value} to a motor")
    return int((min(max(value, low), high) - low) * (2**bits - 1) / (high - low))


def _value(code: int, extent: float, bits: int) -> float:
    return code * 2.0 * extent / ((1 << bits) - 1) - extent


def encode_command(
    ranges: Ranges,
    position: float = 0.0,
    velocity: float = 0.0,
    stiffness: float = 0.0,
    damping: float = 0.0,
    torque: float = 0.0,
) -> bytes:
    """The defaults give no torque. Eight zero bytes would give full negative torque."""
    # One code short of the top: a saturated frame could otherwise spell enter, exit or set-zero.
    packed = min(_code(position, -ranges.position, ranges.position, 16), 65534)
    for code in (
        _code(velocity, -ranges.velocity, ranges.velocity, 12),
        _code(stiffness, 0.0, _STIFFNESS_RANGE, 12),
        _code(damping, 0.0, _DAMPING_RANGE, 12),
        _code(torque, -ranges.torque, ranges.torque, 12),
    ):
        packed = packed << 12 | code
    return packed.to_bytes(8, "big")


def decode_reply(ranges: Ranges, data: bytes) -> Reply | None:
    """None for a frame of the wrong length."""
    if len(data) not in (6, 8):
        return None
    packed = int.from_bytes(data[1:6], "big")
    temperature, error = data[6:] or (math.nan, 0)
    return Reply(
        data[0],
        _value(packed >> 24, ranges.position, 16),
        _value(packed >> 12 & 0xFFF, ranges.velocity, 12),
        _value(packed & 0xFFF, ranges.torque, 12),
        float(temperature),
        _FAULTS.get(error, f"error {error}") if error else "",
    )
