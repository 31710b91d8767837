"""CubeMars AK motors: /effort_controller/commands or /position_controller/commands → /joint_states"""

import math

from sensor_msgs.msg import JointState

from hw_drivers.motor_bus import MotorBus
from hw_drivers.node_settings import MotorSettings
from limbkit_core.ros import qos
from limbkit_core.ros.health import ERROR, OK, WARN, Condition, Health
from limbkit_core.ros.messages import joint_state, sensor_stamp
from limbkit_core.ros.motor_port import MotorPort
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_core.ros.scheduling import Priority


class CanMotorsNode(LimbkitNode[MotorSettings]):
    priority = Priority.MOTOR

    def __init__(self) -> None:
        super().__init__("can_motors", MotorSettings)
        settings = self.settings
        self._bus = MotorBus(settings)
        self._port = MotorPort(self, settings.joints, settings.mode, settings.command_timeout_s)
        self._publisher = self.create_publisher(JointState, "/joint_states", qos.PUBLISHED)
        Health(self, self._condition, settings.channel)
        self.create_timer(1.0 / settings.rate_hz, self._on_tick)

    def close(self) -> None:
        self._bus.release()

    def _on_tick(self) -> None:
        if fault := next(filter(None, self._bus.faults()), ""):
            # So that a motor that comes back does not resume, whatever the supervisor does.
            self._port.watchdog.shut(f"stopped after '{fault}'")
        if readings := self._bus.cycle(self._port.command()):
            times, angles, velocities, torques, *_ = zip(*readings.values(), strict=True)
            stamp = sensor_stamp(max(times))
            self._publisher.publish(
                joint_state(
                    stamp, list(readings), position=angles, velocity=velocities, effort=torques
                )
            )
        self._port.report(self._bus.faults(), self._temperatures())

    def _temperatures(self) -> list[float]:
        readings = map(self._bus.latest.get, self.settings.joints)
        return [each.temperature if each else math.nan for each in readings]

    def _condition(self) -> Condition:
        joints = self.settings.joints
        details: dict[str, object] = {
            f"{joint} °C": celsius
            for joint, celsius in zip(joints, self._temperatures(), strict=True)
        }
        details["unexpected frames"] = self._bus.bad_frames
        faults = [f"{joint}: {f}" for joint, f in zip(joints, self._bus.faults(), strict=True) if f]
        if faults:
            return ERROR, "; ".join(faults), details
        shut = self._port.watchdog.fault
        return (WARN, f"motors off: {shut}", details) if shut else (OK, "running", details)


if __name__ == "__main__":
    run_node(CanMotorsNode)
