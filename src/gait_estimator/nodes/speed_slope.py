"""/gait/phase and /imu/data → /gait/terrain"""

from sensor_msgs.msg import Imu

from gait_estimator.hip_phase import GaitPhase
from gait_estimator.node_settings import SpeedSlopeParameters
from gait_estimator.speed_slope import SpeedSlope
from gait_estimator.wearer import load_wearer
from limbkit_core.recordings.columns import seconds
from limbkit_core.ros import qos
from limbkit_core.ros.messages import to_message
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_core.ros.shapes import (
    IMU_ACCELERATION,
    Numbers,
    Stamp,
    subscribe_numbers,
    subscribe_results,
)
from limbkit_msgs import msg


class SpeedSlopeNode(LimbkitNode[SpeedSlopeParameters]):
    def __init__(self) -> None:
        super().__init__("speed_slope", SpeedSlopeParameters)
        self._estimator = SpeedSlope(self.settings, load_wearer(self.settings.wearer))
        self._publisher = self.create_publisher(msg.Terrain, "/gait/terrain", qos.PUBLISHED)
        subscribe_numbers(self, Imu, "/imu/data", self._on_imu)
        subscribe_results(self, msg.GaitPhase, "/gait/phase", GaitPhase, self._on_phase)
        self.send_heartbeats()

    def _on_imu(self, _: Imu, numbers: Numbers) -> None:
        self._estimator.add_acceleration(seconds(Stamp(*numbers[:2])), *numbers[IMU_ACCELERATION])

    def _on_phase(self, stamp: Stamp, gait: GaitPhase) -> None:
        if terrain := self._estimator.step(seconds(stamp), gait):
            self._publisher.publish(to_message(msg.Terrain, stamp, terrain))


if __name__ == "__main__":
    run_node(SpeedSlopeNode)
