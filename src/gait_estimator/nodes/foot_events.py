"""/foot/load → /foot/events. /shank/imu helps to settle the gauge's polarity."""

import math

from sensor_msgs.msg import Imu

from gait_estimator.foot_events import FootEvents
from gait_estimator.node_settings import FootEventsParameters
from limbkit_core.errors import SettingError, suggest
from limbkit_core.recordings.columns import seconds, shank_angle
from limbkit_core.ros import qos
from limbkit_core.ros.messages import stamp_at
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_msgs.msg import Channels, FootEvent


class FootEventsNode(LimbkitNode[FootEventsParameters]):
    def __init__(self) -> None:
        super().__init__("foot_events", FootEventsParameters)
        self._detector = FootEvents()
        self._shank_rad = math.nan
        self._publisher = self.create_publisher(FootEvent, "/foot/events", qos.PUBLISHED)
        self.create_subscription(Imu, "/shank/imu", self._on_shank, qos.NEWEST)
        self.create_subscription(Channels, "/foot/load", self._on_load, qos.EVERY_SAMPLE)

    def _on_shank(self, message: Imu) -> None:
        self._shank_rad = shank_angle(message)

    def _on_load(self, message: Channels) -> None:
        values, channel = (
            dict(zip(message.name, message.value, strict=False)),
            self.settings.channel,
        )
        if channel not in values:
            raise SettingError(f"/foot/load has no channel '{channel}'; {suggest(channel, values)}")
        time_s = seconds(message.header.stamp)
        if event := self._detector.step(time_s, values[channel], self._shank_rad):
            result = FootEvent(contact=event.contact)
            result.header.stamp = stamp_at(event.time_s)
            self._publisher.publish(result)


if __name__ == "__main__":
    run_node(FootEventsNode)
