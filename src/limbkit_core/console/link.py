"""The console's view of the graph. It looks fifty times a second, and never makes a node wait."""

import asyncio
import json
import math
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import DescribeParameters, SetParametersAtomically
from rclpy.node import Node
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import Empty

from limbkit_core.console.alerts import Alerts
from limbkit_core.console.caller import Caller
from limbkit_core.device.file import Device, device_from_text
from limbkit_core.errors import LimbkitError
from limbkit_core.recordings.columns import seconds
from limbkit_core.ros import domain, qos
from limbkit_core.ros.node import PARAMETERS_TOPIC
from limbkit_msgs import msg

FRESH_S = 0.5
HEALTH_S = 0.9  # each node reports twice a second
ENDED, BROKEN = "ended", "broken"
_LOOK_S, _LAUNCH_LOOK_S = 0.02, 0.2
_ENDING_S = 3.0  # from the conductor's last word until every node has gone, or from the last sample


class Link(Caller):
    def __init__(self, node: Node, systems: Mapping[str, Collection[str]] | None = None) -> None:
        """`systems` has, by name, the nodes of which any shows that the system runs."""
        super().__init__(node)
        self._systems = systems or {}
        self._subscriptions: list[Any] = []
        self._pulses: list[str] = []
        self._newest: dict[str, tuple[float, Any]] = {}
        self._behind_s = math.nan
        self.listeners: dict[str, Callable[[Any], object]] = {}
        self.objections: list[Callable[[], str]] = []  # each says why not to enable now, or nothing
        self.system, self.run = "", 0  # `run` grows when another graph starts
        self.device: Device | None = None  # of a launch with device:=
        self.device_trouble = ""
        self.parameters: dict[str, dict[str, Any]] = {}
        self.files: dict[str, dict[str, str]] = {}  # the texts that each node has read
        self._announced_s: dict[str, float] = {}
        self.health: dict[str, tuple[float, Any]] = {}
        self.alerts = Alerts()
        self.states: deque[str] = deque(maxlen=50)  # the last ones, as /diagnostics words them
        self.ending = ""  # of the last run, until another begins
        self.forgetters: list[Callable[[], object]] = []  # called as a run ends or begins
        self._launcher, self._looked_s = 0, -math.inf
        self.watch(domain.ENDING_TOPIC, Empty, profile=qos.PUBLISHED)
        self.watch("/joint_states", JointState, pulse=True)
        self.watch("/safety/state", msg.SafetyState, self._on_safety, qos.LATCHED)
        self.watch("/diagnostics", DiagnosticArray, self._on_health, qos.EVERY_SAMPLE)
        self.watch(PARAMETERS_TOPIC, msg.NodeParameters, self._on_parameters, qos.LATCHED)

    def watch(
        self,
        topic: str,
        kind: Any,
        listener: Callable[[Any], object] | None = None,
        profile: Any = qos.NEWEST,  # so only the newest is decoded, whatever the rate
        pulse: bool = False,  # without a motor, this topic shows that the graph is live
    ) -> None:
        def hear(message: Any) -> None:
            self._newest[topic] = time.monotonic(), message
            if heard := self.listeners.get(topic, listener):
                heard(message)

        # Taken by hand, since an executor would wake for every sample.
        self._subscriptions.append(self.node.create_subscription(kind, topic, hear, profile))
        self._pulses += [topic] * pulse

    def _on_health(self, message: Any) -> None:
        for status in message.status:
            self.health[status.name] = time.monotonic(), status
            self.alerts.hear(*self.health[status.name])

    def _on_safety(self, message: Any) -> None:
        self.states.append(": ".join(filter(None, (message.state, message.reason))))

    def _on_parameters(self, message: Any) -> None:
        self.look_for_a_launch()
        # Without a launch on this computer, only a node's announcing itself again shows a new graph.
        if not self._launcher and message.node in self.parameters and self._silent_s() > 2.0:
            # Nodes that the last graph lacked may have spoken first, and will not speak again.
            ended_s = time.monotonic() - self._silent_s()
            kept = {k: v for k, v in self.parameters.items() if self._announced_s[k] > ended_s}
            self._forget()
            self.parameters = kept
        self.ending = ""
        self.parameters[message.node] = json.loads(message.values)
        self.files[message.node] = json.loads(message.files or "{}")
        self._announced_s[message.node] = time.monotonic()
        self._identify()

    def _forget(self, ending: str = "") -> None:
        if self.parameters or self.ending:
            for forget in self.forgetters:
                forget()
        self.parameters, self.health, self.alerts, self._newest = {}, {}, Alerts(), {}
        self.states.clear()
        self.system, self.device, self.device_trouble, self.ending = "", None, "", ending
        self.run += 1
        Caller.renewed_s = time.monotonic()

    def look_for_a_launch(self) -> int:
        """A launch is seen before any of its nodes can speak, however soon it follows the last."""
        self._looked_s = time.monotonic()
        if (launcher := domain.launcher()) not in (0, self._launcher):
            self._launcher = launcher
            self._forget()
        return launcher

    def _look_for_the_end(self) -> None:
        """No launch has a node left. Its motors were let go only if it ran well until it was ended."""
        told_s = self._newest.get(domain.ENDING_TOPIC, (math.inf,))[0]
        if not self.live and (self._launcher or told_s < math.inf):
            sampled_s = time.monotonic() - self._silent_s()
            self._launcher = 0
            self._forget(BROKEN if -math.inf < sampled_s < told_s - _ENDING_S else ENDED)

    @property
    def closing(self) -> bool:
        """The conductor has just said that the run is over, while samples still came."""
        return (
            self.fresh(domain.ENDING_TOPIC, _ENDING_S) is not None and self._silent_s() < _ENDING_S
        )

    def _identify(self) -> None:
        """The conductor names the system. A graph that has none is known by its nodes."""
        conductor = self.parameters.get("conductor", {})
        names = (
            [named] if (named := conductor.get("system", "")) in self._systems else self._systems
        )
        self.system = next((k for k in names if self.parameters.keys() & self._systems[k]), "")
        before, self.device, self.device_trouble = self.device, None, ""
        try:
            if name := conductor.get("device_file"):
                text = self.files["conductor"].get("device_file", "")
                self.device = device_from_text(text, Path(name))
        except LimbkitError as error:
            self.device_trouble = str(error)
        self.run += self.device != before

    def in_force(self) -> dict[str, dict[str, Any]]:
        """The parameters of every node that runs, or a `LimbkitError` if some are unknown."""
        names = {
            each.node_name for each in self.node.get_publishers_info_by_topic(PARAMETERS_TOPIC)
        }
        if not self.live:
            raise LimbkitError("the robot sends nothing, so what is in force is unknown")
        if unheard := names - self.parameters.keys():
            raise LimbkitError(f"the parameters of {', '.join(sorted(unheard))} are not known yet")
        return {name: self.parameters[name] for name in sorted(names)}

    def _taken(self, subscription: Any) -> Iterator[Any]:
        with subscription.handle:
            while taken := subscription.handle.take_message(subscription.msg_type, False):
                yield taken[0]

    def _hear_all(self) -> None:
        for subscription in self._subscriptions:
            for message in list(self._taken(subscription)):
                subscription.callback(message)

    async def keep_up(self) -> None:
        while True:
            due = time.monotonic() - self._looked_s > _LAUNCH_LOOK_S
            none_left = due and not self.look_for_a_launch()
            self._hear_all()
            if none_left and not domain.launcher():  # only now, with its last words heard
                self._look_for_the_end()
            await asyncio.sleep(_LOOK_S)

    def _silent_s(self) -> float:
        pulses = ["/joint_states"] if "safety_supervisor" in self.parameters else self._pulses
        heard = (self._newest.get(each, (-math.inf,))[0] for each in pulses)
        return time.monotonic() - max(heard)

    @property
    def live(self) -> bool:
        return self._silent_s() < FRESH_S

    @property
    def blind(self) -> bool:
        """A study's visit withholds its conditions."""
        return self.live and bool(self.parameters.get("conductor", {}).get("blind"))

    def fresh(self, topic: str, within_s: float = FRESH_S) -> Any:
        """The newest message, or None if it is old."""
        heard_s, message = self._newest.get(topic, (-math.inf, None))
        return message if time.monotonic() - heard_s < within_s else None

    def objections_now(self) -> list[str]:
        return [why for each in self.objections if (why := each())]

    def status_of(self, node: str, within_s: float = HEALTH_S) -> Any:
        heard_s, status = self.health.get(node, (-math.inf, None))
        return status if time.monotonic() - heard_s < within_s else None

    def supervisor_says(self, key: str, within_s: float = HEALTH_S) -> str:
        """An entry of its status on /diagnostics. Empty if it is silent."""
        values = getattr(self.status_of("safety_supervisor", within_s), "values", ())
        return next((str(each.value) for each in values if each.key == key), "")

    @property
    def safety(self) -> Any:
        """None unless the supervisor is there to vouch for it."""
        return self.status_of("safety_supervisor") and self.fresh("/safety/state", math.inf)

    def time_of(self, message: Any) -> float:
        """Its stamp on this computer's monotonic clock. A replay's stamps are the recording's."""
        stamp_s = seconds(message.header.stamp)
        if not abs(time.monotonic() - stamp_s - self._behind_s) < 1.0:
            self._behind_s = time.monotonic() - stamp_s
        return float(stamp_s + self._behind_s)

    async def describe(self, node: str) -> list[Any]:
        names = list(self.parameters.get(node, ()))
        told = await self.call(DescribeParameters, f"/{node}/describe_parameters", names=names)
        return list(told.descriptors)

    async def set(self, node: str, **values: Any) -> None:
        changes = [
            Parameter(name, value=value).to_parameter_msg() for name, value in values.items()
        ]
        service = f"/{node}/set_parameters_atomically"
        sent_s = time.monotonic()
        answer = await self.call(SetParametersAtomically, service, parameters=changes)
        if not answer.result.successful:
            raise LimbkitError(answer.result.reason)
        # The answer can overtake the new values, and a box would go back to the old one meanwhile.
        deadline_s = time.monotonic() + FRESH_S
        self._hear_all()
        while self._announced_s.get(node, math.inf) < sent_s and time.monotonic() < deadline_s:
            await asyncio.sleep(_LOOK_S)
