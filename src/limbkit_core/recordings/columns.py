"""Messages as named numbers. Works on rclpy's messages and on those read from a bag alike."""

import math
from collections.abc import Callable
from typing import Any

Columns = dict[str, float]

SHANK_FRAMES = ("shank_left", "shank_right")


def seconds(stamp: Any) -> float:
    """The one conversion of a stamp, so that live and offline see the very same number."""
    return float(stamp.sec + stamp.nanosec / 1e9)


def joint_columns(message: Any) -> Columns:
    quantities = (("rad", message.position), ("radps", message.velocity), ("nm", message.effort))
    return {
        f"{name}_{unit}": value
        for unit, values in quantities
        for name, value in zip(message.name, values, strict=False)
    }


def shank_angle(message: Any) -> float:
    """From an IMU with x forward and z up the shank: positive with the foot ahead, at any heading."""
    q = message.orientation
    up_x = 2.0 * (q.x * q.z - q.w * q.y)
    up_z = q.w * q.w + q.z * q.z - q.x * q.x - q.y * q.y
    if message.orientation_covariance[0] == -1.0 or not (up_x or up_z):
        return math.nan
    return math.atan2(up_x, up_z)


def _imu_columns(message: Any) -> Columns:
    if message.header.frame_id in SHANK_FRAMES:
        return {f"{message.header.frame_id}_rad": shank_angle(message)}
    acceleration = message.linear_acceleration
    return {
        "accel_x_mps2": acceleration.x,
        "accel_y_mps2": acceleration.y,
        "accel_z_mps2": acceleration.z,
        "gyro_y_radps": message.angular_velocity.y,
    }


def _own_columns(message: Any) -> Columns:
    return {name: value for name, value in vars(message).items() if isinstance(value, float | int)}


COLUMNS_OF: dict[str, Callable[[Any], Columns]] = {
    "sensor_msgs/msg/JointState": joint_columns,
    "sensor_msgs/msg/Imu": _imu_columns,
    "std_msgs/msg/Float64MultiArray": lambda m: {f"data_{i}": v for i, v in enumerate(m.data)},
    "limbkit_msgs/msg/Channels": lambda m: dict(zip(m.name, m.value, strict=False)),
    "limbkit_msgs/msg/FootEvent": _own_columns,
    "limbkit_msgs/msg/GaitPhase": _own_columns,
    "limbkit_msgs/msg/PhaseShift": _own_columns,
    "limbkit_msgs/msg/ShankPhase": _own_columns,
    "limbkit_msgs/msg/Terrain": _own_columns,
}
