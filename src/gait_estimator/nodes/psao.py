"""/joint_states → /gait/phase"""

import math

from sensor_msgs.msg import JointState

from gait_estimator.hip_phase import HipPhase
from gait_estimator.node_settings import PsaoParameters
from gait_estimator.wearer import load_wearer
from limbkit_core.recordings.columns import seconds
from limbkit_core.ros import qos
from limbkit_core.ros.messages import by_joint, to_message
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_msgs.msg import GaitPhase


class PsaoNode(LimbkitNode[PsaoParameters]):
    def __init__(self) -> None:
        super().__init__("psao", PsaoParameters)
        self._estimator = HipPhase(self.settings, load_wearer(self.settings.wearer).templates())
        self._publisher = self.create_publisher(GaitPhase, "/gait/phase", qos.PUBLISHED)
        self.create_subscription(JointState, "/joint_states", self._on_joints, qos.EVERY_SAMPLE)

    def _on_joints(self, message: JointState) -> None:
        angles = by_joint(message, "position")
        if "hip_left" not in angles and "hip_right" not in angles:
            return
        stamp = message.header.stamp
        left, right = angles.get("hip_left", math.nan), angles.get("hip_right", math.nan)
        gait = self._estimator.step(seconds(stamp), left, right)
        self._publisher.publish(to_message(GaitPhase, stamp, gait))


if __name__ == "__main__":
    run_node(PsaoNode)
