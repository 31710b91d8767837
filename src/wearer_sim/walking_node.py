"""What the walking simulators' nodes share: the walker, and its truth on /labels."""

import math
from typing import Protocol, TypeVar

from builtin_interfaces.msg import Time

from limbkit_core.ros import qos
from limbkit_core.ros.messages import channels
from limbkit_msgs.msg import Channels
from wearer_sim.node_settings import WalkingParameters
from wearer_sim.simulator_node import SimulatorNode
from wearer_sim.walker import Walker, WalkerSample

P = TypeVar("P", bound=WalkingParameters)


class Walking(Protocol):
    def step(self, elapsed_s: float, torques: tuple[float, float] = ...) -> WalkerSample: ...


class WalkingNode(SimulatorNode[P]):
    def __init__(self, name: str, settings_class: type[P]) -> None:
        super().__init__(name, settings_class)
        self.walker = self.make_walker()
        self._labels = self.create_publisher(Channels, "/labels", qos.PUBLISHED)

    def make_walker(self) -> Walking:
        return Walker(self.settings)

    def publish_truth(self, stamp: Time, sample: WalkerSample) -> None:
        truth = {
            "load_left_n": sample.loads[0],
            "load_right_n": sample.loads[1],
            "speed_mps": sample.speed,
            "slope_deg": math.degrees(sample.slope),
            "true_walk_ratio": sample.walk_ratio,
        }
        self._labels.publish(channels(stamp, truth))
