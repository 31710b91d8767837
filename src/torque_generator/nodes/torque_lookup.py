"""/gait/phase, /gait/terrain and /assist/phase_shift → /assist/torque"""

from collections import namedtuple
from pathlib import Path
from typing import Any

from builtin_interfaces.msg import Time

from limbkit_core.recordings.columns import seconds
from limbkit_core.ros import qos
from limbkit_core.ros.messages import joint_state
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_core.ros.shapes import NumberPublisher, Stamp, subscribe_results
from limbkit_msgs.msg import GaitPhase, PhaseShift, Terrain
from torque_generator.assistance import Assistance, AssistanceSettings
from torque_generator.torque_table import default_table_path

_Gait = namedtuple("_Gait", list(GaitPhase.get_fields_and_field_types())[1:])  # type: ignore[misc]


class TorqueLookupNode(LimbkitNode[AssistanceSettings]):
    def __init__(self) -> None:
        super().__init__("torque_lookup", AssistanceSettings)
        self._assistance = Assistance(self.settings)
        example = joint_state(Time(), ("hip_left", "hip_right"), effort=(0.0, 0.0))
        self._publisher = NumberPublisher(self, "/assist/torque", example)
        self.create_subscription(Terrain, "/gait/terrain", self._on_terrain, qos.NEWEST)
        self.create_subscription(PhaseShift, "/assist/phase_shift", self._on_shift, qos.NEWEST)
        subscribe_results(self, GaitPhase, "/gait/phase", _Gait, self._on_phase)

    def files(self) -> dict[str, Path]:
        return {"table": default_table_path(), **super().files()}

    def _on_terrain(self, message: Terrain) -> None:
        self._assistance.set_terrain(message.speed, message.slope)

    def _on_shift(self, message: PhaseShift) -> None:
        self._assistance.set_shift(message.shift)

    def _on_phase(self, stamp: Stamp, gait: Any) -> None:
        self._publisher.publish(*stamp, *self._assistance.step(seconds(stamp), gait))


if __name__ == "__main__":
    run_node(TorqueLookupNode)
