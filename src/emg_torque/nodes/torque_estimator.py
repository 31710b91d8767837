"""/emg/envelope and /joint_states → /knee/estimate"""

import math
from pathlib import Path

from emg_torque.estimator import Estimator
from emg_torque.geometry import ANGLES
from emg_torque.model_file import load_calibration
from emg_torque.node_settings import EstimatorParameters
from limbkit_core.errors import LimbkitError
from limbkit_core.recordings.columns import seconds
from limbkit_core.ros import qos
from limbkit_core.ros.health import OK, WARN, Condition, Health
from limbkit_core.ros.messages import by_joint, channels, stamp_at
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_core.ros.scheduling import Priority
from limbkit_core.ros.shapes import Joints, subscribe_joints
from limbkit_msgs.msg import Channels


class EstimatorNode(LimbkitNode[EstimatorParameters]):
    priority = Priority.BACKGROUND  # no motor waits for it

    def __init__(self) -> None:
        super().__init__("torque_estimator", EstimatorParameters)
        self._made = self._far = 0
        self._lacking: list[str] = []
        Health(self, self._condition)
        # Even without a model: rqt waits for every topic of its layout.
        self._publisher = self.create_publisher(Channels, "/knee/estimate", qos.PUBLISHED)
        if not self.settings.model:
            return
        calibration = load_calibration(Path(self.settings.model))
        muscles, angles = calibration.inputs
        if others := [name for name in angles if name != ANGLES[0]]:
            raise LimbkitError(
                f"{self.settings.model}: needs {' and '.join(others)}, and the orthosis measures"
                " the knee alone. Fit it with --knee-only"
            )
        self._columns = calibration.inputs.columns[: len(muscles)]
        self._estimator = Estimator(calibration)
        self.create_subscription(Channels, "/emg/envelope", self._on_envelope, qos.EVERY_SAMPLE)
        if angles:
            subscribe_joints(self, "/joint_states", self._on_joints)

    def _on_envelope(self, message: Channels) -> None:
        values = dict(zip(message.name, message.value, strict=False))
        if missing := [name for name in self._columns if name not in values]:
            reason = f"{self.settings.model}: needs {', '.join(missing)}, which the EMG lacks"
            self.refusal, self.finished = LimbkitError(reason), True
            return
        self._lacking = [name for name in self._columns if math.isnan(values[name])]
        time_s = seconds(message.header.stamp)
        self._estimator.add_envelopes(time_s, [values[name] for name in self._columns])
        self._publish()

    def _on_joints(self, message: Joints) -> None:
        angle = by_joint(message, "position").get("knee", math.nan)
        self._estimator.add_angles(seconds(message.stamp), [angle])
        self._publish()

    def _publish(self) -> None:
        for time_s, torque_nm, in_range in self._estimator.estimates():
            self._made, self._far = self._made + 1, self._far + (not in_range)
            values = {"estimated_torque_nm": torque_nm, "in_range": in_range}
            self._publisher.publish(channels(stamp_at(time_s), values))

    def _condition(self) -> Condition:
        made, far, self._made, self._far = self._made, self._far, 0, 0
        if not self.settings.model:
            return OK, "no model, so no estimate", {}
        if not made:
            return WARN, f"waiting for {', '.join(self._lacking) or 'EMG and the angle'}", {}
        return (WARN, "the input is far from what was fitted", {}) if far else (OK, "running", {})


if __name__ == "__main__":
    run_node(EstimatorNode)
