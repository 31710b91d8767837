"""/assist/torque → /effort_controller/commands, when it is safe."""

import time
from collections.abc import Callable
from functools import partial

from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger

from limbkit_core.ros import qos
from limbkit_core.ros.messages import by_joint
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_msgs.msg import SafetyState
from safety_supervisor.gate import Gate
from safety_supervisor.limits import Limits
from safety_supervisor.state_machine import Refused, State

_TICK_S = 0.01
_LAST_ZEROS = 5


class SupervisorNode(LimbkitNode[Limits]):
    niceness = -10

    def __init__(self) -> None:
        super().__init__("safety_supervisor", Limits)
        self._gate = Gate(self.settings)
        self._sent_s = 0.0
        self._told: tuple[State, str] | None = None
        self._motors = self.create_publisher(
            Float64MultiArray, "/effort_controller/commands", qos.PUBLISHED
        )
        self._states = self.create_publisher(SafetyState, "/safety/state", qos.LATCHED)
        self.create_subscription(JointState, "/joint_states", self._on_joints, qos.EVERY_SAMPLE)
        self.create_subscription(JointState, "/assist/torque", self._on_command, qos.EVERY_SAMPLE)
        machine = self._gate.machine
        requests: dict[str, Callable[[float], None]] = {
            "enable": self._gate.enable,
            "disable": machine.disable,
            "stop": lambda _: machine.stop("stopped on request"),
            "reset": lambda _: machine.reset(),
        }
        for name, action in requests.items():
            self.create_service(Trigger, f"/safety/{name}", partial(self._on_request, action))
        self.create_timer(_TICK_S, self._on_tick)

    def close(self) -> None:
        self._gate.machine.stop("the supervisor is ending")
        self._told = (State.FAULT, self._gate.machine.reason)
        for _ in range(_LAST_ZEROS):
            self._send()
            time.sleep(0.005)

    def _on_joints(self, message: JointState) -> None:
        self.last_stamp = message.header.stamp
        self._gate.sense(time.monotonic(), by_joint(message, "position"))

    def _on_command(self, message: JointState) -> None:
        self._gate.command(time.monotonic(), by_joint(message, "effort"))
        self._send()

    def _on_tick(self) -> None:
        if time.monotonic() - self._sent_s >= _TICK_S / 2:
            self._send()

    def _on_request(
        self, action: Callable[[float], None], _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        try:
            action(time.monotonic())
            response.success, response.message = True, self._gate.machine.state.value
        except Refused as refusal:
            response.success, response.message = False, str(refusal)
        self._send()
        return response

    def _send(self) -> None:
        self._sent_s = time.monotonic()
        self._motors.publish(Float64MultiArray(data=self._gate.output(self._sent_s)))
        machine = self._gate.machine
        if self._told != (machine.state, machine.reason):
            self._told = (machine.state, machine.reason)
            message = SafetyState(state=machine.state.value, reason=machine.reason)
            message.header.stamp = self.last_stamp
            self._states.publish(message)
            if machine.state is State.FAULT:
                self.get_logger().error(f"motors off: {machine.reason}")


if __name__ == "__main__":
    run_node(SupervisorNode)
