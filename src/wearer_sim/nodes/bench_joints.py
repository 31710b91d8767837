"""Simulated position-controlled joints on a bench, in place of the motor driver."""

from builtin_interfaces.msg import Time
from sensor_msgs.msg import JointState

from limbkit_core.ros import qos
from limbkit_core.ros.messages import joint_state
from limbkit_core.ros.motor_port import MotorPort
from limbkit_core.ros.node import run_node
from wearer_sim.bench_joint import BenchJoint
from wearer_sim.node_settings import BenchParameters
from wearer_sim.simulator_node import SimulatorNode


class BenchNode(SimulatorNode[BenchParameters]):
    def __init__(self) -> None:
        super().__init__("bench_joints", BenchParameters)
        settings = self.settings
        self._joints = [BenchJoint(settings, seed) for seed in range(len(settings.joints))]
        self._motors = MotorPort(self, settings.joints, "position", settings.command_timeout_s)
        self._publisher = self.create_publisher(JointState, "/joint_states", qos.PUBLISHED)

    def advance(self, elapsed_s: float, stamp: Time) -> None:
        targets = self._motors.command() or (None,) * len(self._joints)
        steps = (
            joint.step(elapsed_s, target)
            for joint, target in zip(self._joints, targets, strict=True)
        )
        angles, torques = zip(*steps, strict=True)
        self._publisher.publish(
            joint_state(stamp, self.settings.joints, position=angles, effort=torques)
        )
        self._motors.report()


if __name__ == "__main__":
    run_node(BenchNode)
