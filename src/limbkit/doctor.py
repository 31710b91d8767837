"""Checks the install and the configured devices. It energises no motor."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hw_drivers.adc import AdcDecoder, to_units
from hw_drivers.device import DeviceError
from hw_drivers.emg_board import EmgBoard
from hw_drivers.motor_bus import MotorBus
from hw_drivers.node_settings import (
    AdcSettings,
    EmgSettings,
    ImuSettings,
    MotorSettings,
    SerialSettings,
)
from hw_drivers.serial_link import SerialLink
from hw_drivers.witmotion import WitDecoder
from limbkit.launching import ros_launch
from limbkit.launching.plan import launch_files, read_plan
from limbkit.launching.substitutions import package_prefix
from limbkit.parameters import NODE_SETTINGS, read_parameter_file
from limbkit_core.errors import LimbkitError
from limbkit_core.ros.environment import require_ros
from limbkit_core.ros.scheduling import real_time_allowed
from torque_generator.torque_table import default_table_path, load_table

_LISTEN_S, _PATIENCE_S = 1.0, 4.0  # many boards restart when their port is opened


class Finding(NamedTuple):
    name: str
    ok: bool
    detail: str


def _ros() -> str:
    require_ros("the live graph")
    from limbkit.remote import echo_test

    return echo_test()


def _files() -> str:
    load_table(default_table_path())
    for name, file in launch_files().items():
        read_plan(file, {"recording": "any"} if name == "replay" else {})
    runner = "ROS's launch" if ros_launch.is_installed() else "limbkit's own runner"
    return f"{', '.join(launch_files())}, run by {runner}"


def _optional(package: str, argument: str) -> str:
    try:
        return f"found in {package_prefix(package)}"
    except LimbkitError:
        return f"not installed; only {argument} needs it"


def _priority() -> str:
    if real_time_allowed():
        return "real-time scheduling is allowed"
    return "no real-time scheduling, so a busy program can stop the motors; see docs/running.md"


def _motors(settings: MotorSettings) -> str:
    readings = MotorBus(settings).look(0.5)
    lines, sound = [], True
    for joint, motor_id in zip(settings.joints, settings.motor_ids, strict=True):
        if reading := readings.get(joint):
            heat = "" if math.isnan(reading.temperature) else f"{reading.temperature:.0f} °C"
            state = ", ".join(
                filter(None, (f"{math.degrees(reading.angle):+.1f}°", heat, reading.fault))
            )
        else:
            state = "no reply; check its power, its identifier and the bus's termination"
        lines.append(f"{joint} (motor {motor_id}): {state}")
        sound = sound and bool(reading and not reading.fault)
    if not sound:
        raise DeviceError("; ".join(lines))
    return "; ".join(lines)


def _listen(read: Callable[[], list[Any]]) -> tuple[list[Any], float]:
    """A second of samples from the first one on, and their rate."""
    samples: list[Any] = []
    end_s = time.monotonic() + _PATIENCE_S
    while not (first := read()) and time.monotonic() < end_s:
        time.sleep(0.01)
    start_s = time.monotonic()
    while first and time.monotonic() - start_s < _LISTEN_S:
        time.sleep(0.01)
        samples += read()
    return samples, len(samples) / max(time.monotonic() - start_s, _LISTEN_S)


def _serial(settings: SerialSettings, decoder: WitDecoder | AdcDecoder) -> tuple[list[Any], str]:
    link = SerialLink(settings)
    try:
        samples, rate_hz = _listen(lambda: [sample for sample, _ in decoder.feed(link.read())])
    finally:
        link.close()
    if not samples:
        cause = "sends nothing valid; check baud and format" if decoder.rejected else "is silent"
        raise DeviceError(link.error or f"{settings.port} {cause}")
    return samples, f"{rate_hz:.0f} Hz" + (
        f", {decoder.rejected} damaged" if decoder.rejected else ""
    )


def _imu(settings: ImuSettings) -> str:
    samples, rate = _serial(settings, WitDecoder(settings.mounting_rpy_deg))
    x, y, z = np.mean([sample.acceleration for sample in samples], axis=0)
    detail = f"{rate}; acceleration {x:+.1f} forward, {y:+.1f} left, {z:+.1f} up, in m/s²"
    if abs(math.hypot(x, y, z) - 9.81) > 1.5:
        raise DeviceError(f"{detail}, which is not gravity")
    if settings.frame != "back_imu" and not samples[-1].orientation:
        raise DeviceError(f"{detail}, but no angles: turn on the sensor's angle output")
    return detail


def _adc(settings: AdcSettings) -> str:
    samples, rate = _serial(settings, AdcDecoder(settings))
    counts = np.mean(samples, axis=0)
    values = to_units(tuple(round(count) for count in counts), settings)
    lines = [
        f"{name}: {count:.1f} counts, " + ("saturated" if math.isnan(value) else f"{value:.4g}")
        for (name, value), count in zip(values.items(), counts, strict=True)
    ]
    if any(map(math.isnan, values.values())):
        raise DeviceError("; ".join(lines))
    return "; ".join([rate, *lines])


def _emg(settings: EmgSettings) -> str:
    board = EmgBoard(settings)
    try:
        samples, rate_hz = _listen(lambda: list(block.volts) if (block := board.read()) else [])
    finally:
        board.close()
    if not samples:
        raise DeviceError(board.error or "the board is silent")
    sizes = dict(zip(settings.muscles, 1e6 * np.std(samples, axis=0), strict=True))
    if flat := [muscle for muscle, size in sizes.items() if size < 1e-3]:
        raise DeviceError(f"no signal from {', '.join(flat)}")
    return "; ".join(
        [f"{rate_hz:.0f} Hz", *(f"{name}: {size:.0f} µV RMS" for name, size in sizes.items())]
    )


_DEVICE_CHECKS: dict[type, Callable[[Any], str]] = {
    MotorSettings: _motors,
    ImuSettings: _imu,
    AdcSettings: _adc,
    EmgSettings: _emg,
}


def examine(devices: Path | None) -> Iterator[Finding]:
    checks: dict[str, Callable[[], str]] = {
        "ROS 2": _ros,
        "launch files": _files,
        "priority": _priority,
        "ros2_control": partial(_optional, "controller_manager", "hardware:=ros2_control"),
        "RViz": partial(_optional, "rviz2", "rviz:=true"),
        "rqt": partial(_optional, "rqt_gui", "rqt:=true"),
    }
    for node, values in (read_parameter_file(devices) if devices else {}).items():
        if check := _DEVICE_CHECKS.get(NODE_SETTINGS[node]):
            checks[node] = partial(check, NODE_SETTINGS[node](**values))
    for name, run in checks.items():
        try:
            yield Finding(name, True, run())
        except LimbkitError as error:
            yield Finding(name, False, str(error))
