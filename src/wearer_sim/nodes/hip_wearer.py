"""A simulated person in a hip exoskeleton, in place of the encoder, motor and IMU drivers."""

from builtin_interfaces.msg import Time
from sensor_msgs.msg import Imu, JointState

from limbkit_core.ros import qos
from limbkit_core.ros.messages import imu, joint_state
from limbkit_core.ros.motor_port import MotorPort
from limbkit_core.ros.node import run_node
from wearer_sim.node_settings import HipWearerParameters
from wearer_sim.walking_node import Walking, WalkingNode

_JOINTS = ("hip_left", "hip_right")


class HipWearerNode(WalkingNode[HipWearerParameters]):
    def __init__(self) -> None:
        super().__init__("hip_wearer", HipWearerParameters)
        self._motors = MotorPort(self, _JOINTS, "effort", self.settings.command_timeout_s)
        self._joints = self.create_publisher(JointState, "/joint_states", qos.PUBLISHED)
        self._imu = self.create_publisher(Imu, "/imu/data", qos.PUBLISHED)

    def make_walker(self) -> Walking:
        if self.settings.model == "kinematic":
            return super().make_walker()
        # This runs in the constructor, so the compiling is over before the node is ready.
        from wearer_sim.neuromuscular.gains import load_gains
        from wearer_sim.neuromuscular.wearer import NeuromuscularWearer

        wearer = NeuromuscularWearer(self.settings, load_gains(self.settings.gains))
        if wearer.caveat:
            self.get_logger().warning(wearer.caveat)
        return wearer

    def advance(self, elapsed_s: float, stamp: Time) -> None:
        left, right = self._motors.command() or (0.0, 0.0)
        sample = self.walker.step(elapsed_s, (left, right))
        self._joints.publish(
            joint_state(stamp, _JOINTS, position=sample.hips, effort=(left, right))
        )
        self._imu.publish(imu(stamp, "back_imu", sample.acceleration))
        self._motors.report()
        self.publish_truth(stamp, sample)


if __name__ == "__main__":
    run_node(HipWearerNode)
