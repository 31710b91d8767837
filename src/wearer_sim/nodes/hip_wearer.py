"""A simulated person in a hip exoskeleton, in place of the encoder, motor and IMU drivers."""

import time

from builtin_interfaces.msg import Time
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64MultiArray

from limbkit_core.ros import qos
from limbkit_core.ros.messages import back_imu, joint_state
from limbkit_core.ros.node import run_node
from limbkit_core.watchdog import CommandWatchdog
from wearer_sim.node_settings import HipWearerParameters
from wearer_sim.walker import WalkerSample
from wearer_sim.walking_node import WalkingNode

_JOINTS = ("hip_left", "hip_right")


class HipWearerNode(WalkingNode[HipWearerParameters]):
    def __init__(self) -> None:
        super().__init__("hip_wearer", HipWearerParameters)
        self._watchdog = CommandWatchdog(self.settings.command_timeout_s, len(_JOINTS))
        self._joints = self.create_publisher(JointState, "/joint_states", qos.PUBLISHED)
        self._imu = self.create_publisher(Imu, "/imu/data", qos.PUBLISHED)
        self.create_subscription(
            Float64MultiArray, "/effort_controller/commands", self._on_command, qos.NEWEST
        )

    def _on_command(self, message: Float64MultiArray) -> None:
        self._watchdog.receive(time.monotonic(), message.data)

    def torques(self) -> tuple[float, float]:
        left, right = self._watchdog.command(time.monotonic()) or (0.0, 0.0)
        return left, right

    def publish(self, stamp: Time, sample: WalkerSample, torques: tuple[float, float]) -> None:
        self._joints.publish(joint_state(stamp, _JOINTS, position=sample.hips, effort=torques))
        self._imu.publish(back_imu(stamp, sample.acceleration))


if __name__ == "__main__":
    run_node(HipWearerNode)
