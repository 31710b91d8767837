"""A simulated person with a prosthesis, in place of the shank IMU and strain gauge drivers."""

from builtin_interfaces.msg import Time
from sensor_msgs.msg import Imu

from limbkit_core.recordings.columns import seconds
from limbkit_core.ros import qos
from limbkit_core.ros.messages import channels, shank_imu
from limbkit_core.ros.node import run_node
from limbkit_msgs.msg import Channels
from wearer_sim.node_settings import ProsthesisWearerParameters
from wearer_sim.walking_node import WalkingNode


class ProsthesisWearerNode(WalkingNode[ProsthesisWearerParameters]):
    def __init__(self) -> None:
        super().__init__("prosthesis_wearer", ProsthesisWearerParameters)
        self._imu = self.create_publisher(Imu, "/shank/imu", qos.PUBLISHED)
        self._gauge = self.create_publisher(Channels, "/foot/load", qos.PUBLISHED)
        self._first_s = 0.0

    def advance(self, elapsed_s: float, stamp: Time) -> None:
        settings, sample = self.settings, self.walker.step(elapsed_s)
        leg = ("left", "right").index(settings.side)
        self._first_s = self._first_s or seconds(stamp)
        drift = settings.gauge_drift_nps * (seconds(stamp) - self._first_s)
        reading = settings.gauge_gain * sample.loads[leg] + settings.gauge_offset_n + drift
        self._imu.publish(shank_imu(stamp, settings.side, sample.shanks[leg]))
        self._gauge.publish(channels(stamp, {"strain_n": reading}))
        self.publish_truth(stamp, sample)


if __name__ == "__main__":
    run_node(ProsthesisWearerNode)
