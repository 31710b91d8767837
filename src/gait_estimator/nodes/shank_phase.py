"""/shank/imu and /foot/events → /gait/shank_phase"""

import math
import time

from sensor_msgs.msg import Imu

from gait_estimator.shank_phase import ShankEstimator, ShankPhaseSettings
from limbkit_core.constants import LONGEST_GAP_S
from limbkit_core.recordings.columns import seconds, shank_angle
from limbkit_core.ros import qos
from limbkit_core.ros.health import ERROR, OK, WARN, Condition, Health
from limbkit_core.ros.messages import to_message
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_msgs.msg import FootEvent, ShankPhase


class ShankPhaseNode(LimbkitNode[ShankPhaseSettings]):
    def __init__(self) -> None:
        super().__init__("shank_phase", ShankPhaseSettings)
        self._estimator = ShankEstimator(self.settings)
        self._locked = False
        self._heard_s = -math.inf
        Health(self, self._condition)
        self._publisher = self.create_publisher(ShankPhase, "/gait/shank_phase", qos.PUBLISHED)
        self.create_subscription(FootEvent, "/foot/events", self._on_event, qos.EVERY_SAMPLE)
        self.create_subscription(Imu, "/shank/imu", self._on_shank, qos.EVERY_SAMPLE)

    def _condition(self) -> Condition:
        if time.monotonic() - self._heard_s > LONGEST_GAP_S:
            return ERROR, "no samples on /shank/imu", {}
        return (OK, "locked", {}) if self._locked else (WARN, "not locked", {})

    def _on_event(self, message: FootEvent) -> None:
        if message.contact:
            self._estimator.heel_strike(seconds(message.header.stamp))

    def _on_shank(self, message: Imu) -> None:
        stamp = message.header.stamp
        phase = self._estimator.step(seconds(stamp), shank_angle(message))
        self._locked, self._heard_s = phase.locked, time.monotonic()
        result = to_message(ShankPhase, stamp, phase)
        result.header.frame_id = message.header.frame_id
        self._publisher.publish(result)


if __name__ == "__main__":
    run_node(ShankPhaseNode)
