"""Requests to a running graph, for the commands and for `limbkit.connect`."""

import json
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any, NoReturn

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import (
    DescribeParameters,
    GetParameters,
    ListParameters,
    SetParametersAtomically,
)
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from limbkit.live.connection import as_json
from limbkit.live.latest import Latest
from limbkit.live.post import Post
from limbkit.node_settings import MARK_SERVICE
from limbkit_core.errors import LimbkitError, RecordingWarning, suggest
from limbkit_core.ros import qos
from limbkit_core.ros.client import client_node
from limbkit_core.ros.ending import run_program
from limbkit_core.ros.environment import wants_network
from limbkit_core.ros.older import TakingTurns, best_executor
from limbkit_core.ros.release import ros_release
from limbkit_core.settings import ROS_PARAMETERS, finite_number
from limbkit_msgs.msg import SafetyState
from limbkit_msgs.srv import SetMark

_PATIENCE_S, _LISTING_S = 10.0, 3.0
_DISCOVERED_S = 1.0  # without a new node; each announces itself four times a second
_ABSENT_S = 5.0  # the same for one that is asked for by name, which a busy computer can hold up
_SUPERVISOR = "safety_supervisor"
_serving: list[Node] = []  # a connection keeps one node for all its requests


@contextmanager
def _client() -> Iterator[Node]:
    with nullcontext(_serving[0]) if _serving else client_node() as client:
        yield client


def _silent(what: str, question: str = "is the graph running?") -> LimbkitError:
    domain = os.environ.get("ROS_DOMAIN_ID", "0")
    return LimbkitError(f"{what} does not answer in ROS domain {domain}; {question}")


def _wait(client: Node, condition: Callable[[], object], patience_s: float = _PATIENCE_S) -> bool:
    deadline_s = time.monotonic() + patience_s
    while not (met := bool(condition())) and time.monotonic() < deadline_s:
        rclpy.spin_once(client, timeout_sec=0.02)
    return met


def _call(
    client: Node, kind: Any, service: str, patience_s: float = _PATIENCE_S, **request: Any
) -> Any:
    known = (each for each in client.clients if each.srv_name == service)
    caller = next(known, None) or client.create_client(kind, service)
    if caller.wait_for_service(patience_s):
        future = caller.call_async(kind.Request(**request))
        if _wait(client, future.done, patience_s):
            return future.result()
        if service == "/safety/enable":  # it may be only the answer that was lost
            _call(client, Trigger, "/safety/disable", _LISTING_S)
            raise LimbkitError(f"{service} did not answer, so the motors were disabled")
    if service == MARK_SERVICE:
        raise _silent("the recorder", "a marker needs a run with record:=FOLDER")
    if service == "/safety/home":
        raise _silent(
            service, "is the graph running? Under ros2_control, its plugin keeps the zero"
        )
    raise _silent(service)


def echo_test() -> str:
    """Start DDS and pass one message through it."""
    with client_node() as node:
        heard: list[Empty] = []
        node.create_subscription(Empty, "~/echo", heard.append, 1)
        publisher = node.create_publisher(Empty, "~/echo", 1)
        _wait(node, lambda: heard or publisher.publish(Empty()))
        domain = node.context.get_domain_id()
    if not heard:
        raise LimbkitError("DDS started, but delivers no message")
    where = "on the network" if wants_network() else "on loopback only"
    slower = "; this rclpy has no EventsExecutor, so nodes take more CPU"
    remark = slower if best_executor() is TakingTurns else ""
    return f"{ros_release() or 'ROS 2'}: DDS works in domain {domain}, {where}{remark}"


def safety_request(action: str) -> tuple[bool, str]:
    """Whether it was granted, and the new state or else the reason."""
    with _client() as client:
        response = _call(client, Trigger, f"/safety/{action}")
    return response.success, response.message


def _supervisor_details(client: Node) -> dict[str, str]:
    """Of its line on /diagnostics. It fills while the client spins."""
    details: dict[str, str] = {}

    def on_diagnostics(message: DiagnosticArray) -> None:
        for status in (each for each in message.status if each.name == _SUPERVISOR):
            details.update({each.key: each.value for each in status.values})

    client.create_subscription(DiagnosticArray, "/diagnostics", on_diagnostics, qos.EVERY_SAMPLE)
    return details


def _listed(text: str) -> list[str]:
    return list(dict.fromkeys(filter(None, text.split("; "))))


def enable() -> tuple[bool, str, list[str]]:
    """As `safety_request`, and the limits in force in words."""
    with _client() as client:
        details = _supervisor_details(client)
        response = _call(client, Trigger, "/safety/enable")
        _wait(client, lambda: details or not response.success, _LISTING_S)
    return response.success, response.message, _listed(details.get("limits", ""))


def safety_status() -> dict[str, Any]:
    """The state, its reason, what would block enabling, and the supervisor's limits."""
    states: list[SafetyState] = []
    with _client() as client:
        client.create_subscription(SafetyState, "/safety/state", states.append, qos.LATCHED)
        details = _supervisor_details(client)
        limits = _parameters(client, _SUPERVISOR)
        if not _wait(client, lambda: states and details):
            raise _silent("the supervisor")
    return {
        "state": states[-1].state,
        "reason": states[-1].reason,
        "faults": _listed(details.get("would block enabling", "")),
        "in_words": _listed(details.get("limits", "")),
        "limits": limits,
    }


def set_mark(text: str) -> str:
    """Returns the bag's folder."""
    with _client() as client:
        response = _call(client, SetMark, MARK_SERVICE, text=text.encode(errors="replace").decode())
    if not response.success:
        raise LimbkitError(f"the marker is refused: {response.message}")
    return str(response.message)


def _nodes(client: Node, wanted: str = "", patience_s: float = _PATIENCE_S) -> list[str]:
    """Those that have parameters. It stops looking as soon as it has the `wanted` one."""

    def present() -> list[str]:
        names = (name.rpartition("/") for name, _ in client.get_service_names_and_types())
        return sorted(node.strip("/") for node, _, last in names if last == "list_parameters")

    if not _wait(client, present, patience_s):
        raise _silent(
            wanted or "the graph", "is the graph running?" if wanted else "is it running?"
        )
    found: list[str] = []
    quiet_s = _ABSENT_S if wanted else _DISCOVERED_S
    while wanted not in found and _wait(client, lambda: present() != found, quiet_s):  # noqa: B023
        found = present()
    return found


def _running(client: Node, node: str) -> str:
    if (node := node.strip("/")) not in (known := _nodes(client, node)):
        raise LimbkitError(f"no node '{node}' is running; {suggest(node, known)}")
    return node


def _parameters(client: Node, node: str) -> dict[str, dict[str, Any]]:
    return _read_parameters(client, _running(client, node), _PATIENCE_S)


def _read_parameters(client: Node, node: str, patience_s: float) -> dict[str, dict[str, Any]]:
    def ask(kind: Any, verb: str, **request: Any) -> Any:
        return _call(client, kind, f"/{node}/{verb}_parameters", patience_s, **request)

    names = ask(ListParameters, "list").result.names
    names = [name for name in names if not name.startswith(ROS_PARAMETERS)]
    values = ask(GetParameters, "get", names=names).values
    told = ask(DescribeParameters, "describe", names=names).descriptors
    found = {}
    for name, message, each in zip(names, values, told, strict=False):
        value = parameter_value_to_python(message)
        found[name] = {
            "value": value if isinstance(value, str | float | int | None) else list(value),
            "live": not each.read_only,
            "allowed": each.additional_constraints,
            "meaning": each.description,
        }
    return found


def list_parameters(node: str | None = None) -> dict[str, dict[str, dict[str, Any]]]:
    """Of one node or of all: by node, then by name."""
    with _client() as client:
        if node:
            return {node: _parameters(client, node)}
        found = {}
        for each in _nodes(client):
            try:
                found[each] = _read_parameters(client, each, _LISTING_S)
            except LimbkitError:  # busy or just ended, which must not hide the others
                warnings.warn(f"{each} does not answer", RecordingWarning, stacklevel=1)
        return found


def _parameter(known: Mapping[str, dict[str, Any]], node: str, name: str) -> dict[str, Any]:
    if name not in known:
        raise LimbkitError(f"{node} has no parameter '{name}'; {suggest(name, known)}")
    return known[name]


def get_parameter(node: str, name: str) -> Any:
    return _parameter(list_parameters(node)[node], node, name)["value"]


def set_parameter(node: str, name: str, value: Any) -> None:
    set_parameters(node, {name: value})


def set_parameters(node: str, values: Mapping[str, Any]) -> None:
    """All of them or none."""
    changes = []
    for name, value in values.items():
        try:
            changes.append(Parameter(name, value=value).to_parameter_msg())
        except (TypeError, AssertionError, OverflowError):
            raise LimbkitError(f"{value!r} cannot be the value of a parameter") from None
    with _client() as client:
        service = f"/{_running(client, node)}/set_parameters_atomically"
        result = _call(client, SetParametersAtomically, service, parameters=changes).result
        if result.successful:
            return
        known = _parameters(
            client, node
        )  # only now, since describing them holds up the node's loop
    for name in (name for name in values if not _parameter(known, node, name)["live"]):
        raise LimbkitError(f"{node} refused: {name} is read-only; give it in config:=FILE")
    raise LimbkitError(f"{node} refused: {result.reason}")


def _homes(client: Node, names: list[str]) -> dict[str, str]:
    """The one node on which each parameter is live. A silent node is an error: it may have it too."""
    nodes = {node: _read_parameters(client, node, _PATIENCE_S) for node in _nodes(client)}
    found = {}
    for name in names:
        having = [node for node, own in nodes.items() if name in own]
        if not having:
            known = {key for own in nodes.values() for key in own if own[key]["live"]}
            raise LimbkitError(f"no running node has a parameter '{name}'; {suggest(name, known)}")
        # If it is live on none, setting it says so.
        found[name], *more = [node for node in having if nodes[node][name]["live"]] or having[:1]
        if more:
            raise LimbkitError(
                f"{name} is a parameter of {' and '.join([found[name], *more])}; say which, as in"
                f' set("{found[name]}", {name}=…)'
            )
    return found


def _serve() -> int:
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # DDS logs to standard output
    for name, *arguments in map(json.loads, sys.stdin):
        try:
            answer = as_json(["", _calls()[name](*arguments)])
        except LimbkitError as error:
            answer = as_json([str(error), None])
        print(answer, file=answers)
    return 0


@cache
def _calls() -> dict[str, Callable[..., object]]:
    with client_node() as client:  # `run_program` keeps it
        _serving.append(client)
    latest = Latest(client)
    post = Post(client)
    same: Any = (
        set_parameters, set_mark, safety_request, latest.of, latest.overview, post.collect, post.send,
    )  # fmt: skip
    return {each.__name__: each for each in same} | {
        "await_graph": lambda wait_s: _nodes(client, "", finite_number(wait_s, "timeout_s")),
        "parameters": lambda node: _parameters(client, node),
        "topics": lambda: [  # those that are published: the console listens to others too
            name for name, _ in client.get_topic_names_and_types() if client.count_publishers(name)
        ],
        "homes": lambda names: _homes(client, names),
    }


def serve() -> NoReturn:
    """A `Connection`'s process. It answers a line of JSON for each that it reads."""
    run_program(_serve)
