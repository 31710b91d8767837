"""/joint_states → /gait/phase"""

import math

from gait_estimator.hip_phase import HipPhase
from gait_estimator.node_settings import PsaoParameters
from gait_estimator.wearer import load_wearer
from limbkit_core.recordings.columns import seconds
from limbkit_core.ros.messages import by_joint
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_core.ros.shapes import Joints, NumberPublisher, subscribe_joints
from limbkit_msgs.msg import GaitPhase


class PsaoNode(LimbkitNode[PsaoParameters]):
    def __init__(self) -> None:
        super().__init__("psao", PsaoParameters)
        self._estimator = HipPhase(self.settings, load_wearer(self.settings.wearer).templates())
        self._publisher = NumberPublisher(self, "/gait/phase", GaitPhase())
        subscribe_joints(self, "/joint_states", self._on_joints)

    def _on_joints(self, message: Joints) -> None:
        angles = by_joint(message, "position")
        if "hip_left" not in angles and "hip_right" not in angles:
            return
        left, right = angles.get("hip_left", math.nan), angles.get("hip_right", math.nan)
        gait = self._estimator.step(seconds(message.stamp), left, right)
        self._publisher.publish(*message.stamp, *gait)


if __name__ == "__main__":
    run_node(PsaoNode)
