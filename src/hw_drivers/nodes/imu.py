"""A WitMotion IMU → /imu/data, or /shank/imu when it is worn on a shank."""

from builtin_interfaces.msg import Time
from sensor_msgs.msg import Imu

from hw_drivers.node_settings import ImuSettings
from hw_drivers.sensor_node import SerialNode
from hw_drivers.witmotion import ImuSample, WitDecoder
from limbkit_core.recordings.columns import SHANK_FRAMES
from limbkit_core.ros import qos
from limbkit_core.ros.messages import imu
from limbkit_core.ros.node import run_node


class ImuNode(SerialNode[ImuSettings]):
    def __init__(self) -> None:
        super().__init__("imu", ImuSettings)
        self._on_shank = self.settings.frame in SHANK_FRAMES
        topic = "/shank/imu" if self._on_shank else "/imu/data"
        self._publisher = self.create_publisher(Imu, topic, qos.PUBLISHED)

    def new_decoder(self) -> WitDecoder:
        return WitDecoder(self.settings.mounting_rpy_deg)

    def publish(self, stamp: Time, sample: ImuSample) -> None:
        if self._on_shank and not sample.orientation:
            self.health.warning = "no angles: turn on the sensor's angle output"
        self._publisher.publish(imu(stamp, self.settings.frame, *sample))


if __name__ == "__main__":
    run_node(ImuNode)
