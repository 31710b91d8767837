"""/joint_states → /assist/torque and /knee/status. The protocol runs while the motor is enabled."""

import math
import sys
import time

from builtin_interfaces.msg import Time
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from emg_torque.node_settings import ProtocolParameters
from emg_torque.protocol import KneeProtocol
from limbkit_core.recordings.columns import seconds
from limbkit_core.ros import qos
from limbkit_core.ros.messages import by_joint, joint_state, set_stamp
from limbkit_core.ros.node import FINISHED_TOPIC, LimbkitNode, run_node
from limbkit_core.ros.shapes import Joints, NumberPublisher, subscribe_joints
from limbkit_msgs.msg import Channels, KneeStatus, SafetyState

_STATUS_S = 0.0195
_CHECK_S = 0.25


class ProtocolNode(LimbkitNode[ProtocolParameters]):
    def __init__(self) -> None:
        super().__init__("knee_protocol", ProtocolParameters)
        self._protocol = KneeProtocol(self.settings)
        self._state, self._part = "disabled", ("", 0)
        self._told_s, self._emg_s = -math.inf, time.monotonic()
        example = joint_state(Time(), ["knee"], effort=[0.0])
        self._commands = NumberPublisher(self, "/assist/torque", example)
        self._status = self.create_publisher(KneeStatus, "/knee/status", qos.PUBLISHED)
        self._over = self.create_publisher(Empty, FINISHED_TOPIC, qos.LATCHED)
        self._disable = self.create_client(Trigger, "/safety/disable")
        self.create_subscription(SafetyState, "/safety/state", self._on_safety, qos.LATCHED)
        self.create_subscription(Channels, "/emg/envelope", self._on_emg, qos.NEWEST, raw=True)
        subscribe_joints(self, "/joint_states", self._on_joints)
        self.create_timer(_CHECK_S, self._check)
        self.on_start(self._begin)

    def _begin(self) -> None:
        self._emg_s = time.monotonic()
        if not self.settings.unattended:
            print(
                "Show the person 'limbkit emg display', and begin with 'limbkit safety enable'.",
                file=sys.stderr,
            )

    def _on_safety(self, message: SafetyState) -> None:
        self._state = message.state
        self._protocol.set_safety_state(message.state)

    def _on_emg(self, _: bytes) -> None:
        self._emg_s = time.monotonic()

    def _on_joints(self, message: Joints) -> None:
        angles, stamp = by_joint(message, "position"), message.stamp
        if "knee" not in angles:
            return
        time_s, velocity = seconds(stamp), by_joint(message, "velocity").get("knee", math.nan)
        status = self._protocol.step(time_s, angles["knee"], velocity)
        self._commands.publish(*stamp, status.torque)
        if (status.stage, status.phase) != self._part or abs(time_s - self._told_s) >= _STATUS_S:
            self._told_s, self._part = time_s, (status.stage, status.phase)
            told = KneeStatus(**status._asdict())
            set_stamp(told, stamp)
            self._status.publish(told)

    def _check(self) -> None:
        done = self._part[0] == "done"
        silent = time.monotonic() - self._emg_s > self.settings.emg_timeout_s
        if self._state == "enabled" and (done or silent):
            self._disable.call_async(Trigger.Request())
            why = "The protocol is done" if done else "No EMG arrives on /emg/envelope"
            print(f"{why}, so the motor is disabled.", file=sys.stderr)
        if done and self.settings.unattended:
            self._over.publish(Empty())


if __name__ == "__main__":
    run_node(ProtocolNode)
