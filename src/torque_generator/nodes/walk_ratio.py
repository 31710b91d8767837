"""/gait/terrain → /assist/phase_shift"""

from limbkit_core.ros import qos
from limbkit_core.ros.messages import to_message
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_msgs.msg import PhaseShift, Terrain
from torque_generator.walk_ratio import WalkRatioControl, WalkRatioSettings


class WalkRatioNode(LimbkitNode[WalkRatioSettings]):
    def __init__(self) -> None:
        super().__init__("walk_ratio", WalkRatioSettings)
        self._control = WalkRatioControl(self.settings)
        self._publisher = self.create_publisher(PhaseShift, "/assist/phase_shift", qos.PUBLISHED)
        self.create_subscription(Terrain, "/gait/terrain", self._on_terrain, qos.EVERY_SAMPLE)
        self.send_heartbeats()

    def apply(self, settings: WalkRatioSettings) -> None:
        self._control.settings = settings

    def _on_terrain(self, message: Terrain) -> None:
        self.last_stamp = message.header.stamp
        shift = self._control.step(message.speed, message.cadence)
        self._publisher.publish(to_message(PhaseShift, self.last_stamp, shift))


if __name__ == "__main__":
    run_node(WalkRatioNode)
