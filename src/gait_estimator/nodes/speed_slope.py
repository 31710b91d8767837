"""/gait/phase and /imu/data → /gait/terrain"""

from sensor_msgs.msg import Imu

from gait_estimator.hip_phase import GaitPhase
from gait_estimator.node_settings import SpeedSlopeParameters
from gait_estimator.speed_slope import SpeedSlope
from gait_estimator.wearer import load_wearer
from limbkit_core.recordings.columns import seconds
from limbkit_core.ros import qos
from limbkit_core.ros.messages import from_message, to_message
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_msgs import msg


class SpeedSlopeNode(LimbkitNode[SpeedSlopeParameters]):
    def __init__(self) -> None:
        super().__init__("speed_slope", SpeedSlopeParameters)
        self._estimator = SpeedSlope(self.settings, load_wearer(self.settings.wearer))
        self._publisher = self.create_publisher(msg.Terrain, "/gait/terrain", qos.PUBLISHED)
        self.create_subscription(Imu, "/imu/data", self._on_imu, qos.EVERY_SAMPLE)
        self.create_subscription(msg.GaitPhase, "/gait/phase", self._on_phase, qos.EVERY_SAMPLE)
        self.send_heartbeats()

    def _on_imu(self, message: Imu) -> None:
        vector = message.linear_acceleration
        self._estimator.add_acceleration(
            seconds(message.header.stamp), vector.x, vector.y, vector.z
        )

    def _on_phase(self, message: msg.GaitPhase) -> None:
        stamp = message.header.stamp
        if terrain := self._estimator.step(seconds(stamp), from_message(GaitPhase, message)):
            self._publisher.publish(to_message(msg.Terrain, stamp, terrain))


if __name__ == "__main__":
    run_node(SpeedSlopeNode)
