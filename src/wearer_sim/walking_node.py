"""What the walking simulators' nodes share: the clock, and the truth on /labels."""

import math
import time
from abc import abstractmethod
from typing import TypeVar

from builtin_interfaces.msg import Time

from limbkit_core.ros import qos
from limbkit_core.ros.messages import channels, stamp_at
from limbkit_core.ros.node import LimbkitNode
from limbkit_msgs.msg import Channels
from wearer_sim.node_settings import WalkingParameters
from wearer_sim.walker import Walker, WalkerSample

P = TypeVar("P", bound=WalkingParameters)


class WalkingNode(LimbkitNode[P]):
    niceness = -10

    def __init__(self, name: str, settings_class: type[P]) -> None:
        super().__init__(name, settings_class)
        self._walker = Walker(self.settings)
        self._labels = self.create_publisher(Channels, "/labels", qos.PUBLISHED)
        self._epoch_s = time.time() - time.monotonic()
        self._sampled_s = math.nan
        self.on_start(self._start)

    def torques(self) -> tuple[float, float]:
        """What acts on the hips now."""
        return 0.0, 0.0

    @abstractmethod
    def publish(self, stamp: Time, sample: WalkerSample, torques: tuple[float, float]) -> None:
        """Send what the sensors read."""

    def _start(self) -> None:
        self._sampled_s = time.monotonic()
        self.create_timer(1.0 / self.settings.rate_hz, self._on_tick)

    def _on_tick(self) -> None:
        now_s, torques = time.monotonic(), self.torques()
        sample = self._walker.step(now_s - self._sampled_s, torques)
        self._sampled_s = now_s
        stamp = stamp_at(self._epoch_s + now_s)
        self.publish(stamp, sample, torques)
        truth = {
            "load_left_n": sample.loads[0],
            "load_right_n": sample.loads[1],
            "speed_mps": sample.speed,
            "slope_deg": math.degrees(sample.slope),
            "true_walk_ratio": sample.walk_ratio,
        }
        self._labels.publish(channels(stamp, truth))
