"""How a motor, real or simulated, takes commands and reports its state."""

import math
import time
from collections.abc import Sequence

from rclpy.node import Node
from rclpy.publisher import Publisher
from std_msgs.msg import Float64MultiArray

from limbkit_core.ros import qos
from limbkit_core.ros.shapes import Numbers, subscribe_numbers
from limbkit_core.watchdog import CommandWatchdog
from limbkit_msgs.msg import MotorStatus

MOTOR_STATUS_TOPIC = "/motor/status"
GUARD_NODE = "command_guard"
_REPORT_EVERY_S = 0.1


def command_topic(mode: str) -> str:
    """ros2_control's own names. `mode` is effort or position."""
    return f"/{mode}_controller/commands"


def repeat_release(publisher: Publisher, release: list[float]) -> None:
    """For the way out, when there is no later chance to make up for a lost message."""
    for _ in range(5):
        publisher.publish(Float64MultiArray(data=release))
        time.sleep(0.005)


class MotorReporter:
    def __init__(self, node: Node, joints: Sequence[str]) -> None:
        self._node = node
        self._joints = list(joints)
        self._publisher = node.create_publisher(MotorStatus, MOTOR_STATUS_TOPIC, qos.PUBLISHED)
        self._faults: list[str] = []
        self._reported_s = -math.inf

    def report(self, faults: list[str], temperatures: list[float] | None = None) -> None:
        """Call at every cycle. A change goes out at once."""
        now_s = time.monotonic()
        if faults != self._faults or now_s - self._reported_s >= _REPORT_EVERY_S:
            self._faults, self._reported_s = faults, now_s
            temperatures = temperatures or [math.nan] * len(faults)
            message = MotorStatus(name=self._joints, temperature=temperatures, fault=faults)
            message.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(message)


class MotorPort:
    """Commands behind a watchdog, which tells the supervisor when it has had to step in."""

    def __init__(self, node: Node, joints: Sequence[str], mode: str, timeout_s: float) -> None:
        self._node = node
        self._count = len(joints)
        self.watchdog = CommandWatchdog(timeout_s, len(joints), zeros_release=mode == "effort")
        self._reporter = MotorReporter(node, joints)
        self._subscription = subscribe_numbers(
            node, Float64MultiArray, command_topic(mode), self._on_command, qos.NEWEST
        )
        self._topic = self._subscription.topic_name

    def _on_command(self, like: Float64MultiArray, numbers: Numbers) -> None:
        # The supervisor sees a rival too, but its zeros would only alternate with the rival's torque.
        if self._node.count_publishers(self._topic) > 1:
            self.watchdog.shut("two command sources")
        else:
            self.watchdog.receive(time.monotonic(), numbers[len(numbers) - len(like.data) :])

    def command(self) -> tuple[float, ...] | None:
        """None means no torque."""
        return self.watchdog.command(time.monotonic())

    def report(self, faults: Sequence[str] = (), temperatures: list[float] | None = None) -> None:
        own = faults or [""] * self._count
        self._reporter.report([fault or self.watchdog.fault for fault in own], temperatures)
