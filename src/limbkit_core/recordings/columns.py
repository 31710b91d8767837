"""Messages as named numbers. Works on rclpy's messages and on those read from a bag alike."""

import math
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


def tilt(x: float, y: float, z: float, w: float, covariance: float) -> float:
    """Of an orientation with x forward and z up: positive with the lower end ahead, at any heading."""
    up_x = 2.0 * (x * z - w * y)
    up_z = w * w + z * z - x * x - y * y
    if covariance == -1.0 or not (up_x or up_z):
        return math.nan
    return math.atan2(up_x, up_z)


def shank_angle(message: Any) -> float:
    q = message.orientation
    return tilt(q.x, q.y, q.z, q.w, message.orientation_covariance[0])
