"""/gait/phase, /gait/terrain and /assist/phase_shift → /assist/torque"""

from pathlib import Path

from sensor_msgs.msg import JointState

from limbkit_core.recordings.columns import seconds
from limbkit_core.ros import qos
from limbkit_core.ros.messages import joint_state
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_msgs.msg import GaitPhase, PhaseShift, Terrain
from torque_generator.assistance import Assistance, AssistanceSettings
from torque_generator.torque_table import default_table_path


class TorqueLookupNode(LimbkitNode[AssistanceSettings]):
    def __init__(self) -> None:
        super().__init__("torque_lookup", AssistanceSettings)
        self._assistance = Assistance(self.settings)
        self._publisher = self.create_publisher(JointState, "/assist/torque", qos.PUBLISHED)
        self.create_subscription(Terrain, "/gait/terrain", self._on_terrain, qos.NEWEST)
        self.create_subscription(PhaseShift, "/assist/phase_shift", self._on_shift, qos.NEWEST)
        self.create_subscription(GaitPhase, "/gait/phase", self._on_phase, qos.EVERY_SAMPLE)

    def files(self) -> dict[str, Path]:
        return {"table": default_table_path(), **super().files()}

    def _on_terrain(self, message: Terrain) -> None:
        self._assistance.set_terrain(message.speed, message.slope)

    def _on_shift(self, message: PhaseShift) -> None:
        self._assistance.set_shift(message.shift)

    def _on_phase(self, message: GaitPhase) -> None:
        stamp = message.header.stamp
        torques = self._assistance.step(seconds(stamp), message)
        self._publisher.publish(joint_state(stamp, ("hip_left", "hip_right"), effort=torques))


if __name__ == "__main__":
    run_node(TorqueLookupNode)
