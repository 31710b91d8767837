"""Requests to a running graph, for installs that have no `ros2` command."""

import contextlib
import os
import time
from collections.abc import Iterator
from typing import Any

import rclpy
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from limbkit_core.errors import LimbkitError
from limbkit_core.ros import ending
from limbkit_core.ros.environment import wants_network
from limbkit_core.ros.node import start_ros

_PATIENCE_S = 10.0


@contextlib.contextmanager
def client_node() -> Iterator[Node]:
    start_ros([])
    node = Node(f"_limbkit_cli_{os.getpid()}", start_parameter_services=False, enable_rosout=False)
    try:
        yield node
    finally:
        if not ending.keep(node):
            node.destroy_node()
            rclpy.shutdown()


def _call(kind: Any, service: str, request: Any) -> Any:
    with client_node() as node:
        client = node.create_client(kind, service)
        if client.wait_for_service(_PATIENCE_S):
            future = client.call_async(request)
            rclpy.spin_until_future_complete(node, future, timeout_sec=_PATIENCE_S)
            if future.done():
                return future.result()
    domain = os.environ.get("ROS_DOMAIN_ID", "0")
    raise LimbkitError(f"{service} does not answer in ROS domain {domain}; is the graph running?")


def echo_test() -> str:
    """Start DDS and pass one message through it."""
    with client_node() as node:
        heard: list[Empty] = []
        node.create_subscription(Empty, "~/echo", heard.append, 1)
        publisher = node.create_publisher(Empty, "~/echo", 1)
        deadline_s = time.monotonic() + _PATIENCE_S
        while not heard and time.monotonic() < deadline_s:
            publisher.publish(Empty())
            rclpy.spin_once(node, timeout_sec=0.05)
        domain = node.context.get_domain_id()
    if not heard:
        raise LimbkitError("DDS started, but delivers no message")
    return f"DDS works in domain {domain}, {'on the network' if wants_network() else 'on loopback only'}"


def safety_request(action: str) -> tuple[bool, str]:
    """Whether it was granted, and the new state or else the reason."""
    response = _call(Trigger, f"/safety/{action}", Trigger.Request())
    return response.success, response.message


def get_parameter(node: str, name: str) -> Any:
    request = GetParameters.Request(names=[name])
    values = _call(GetParameters, f"/{node.strip('/')}/get_parameters", request).values
    value = parameter_value_to_python(values[0]) if values else None
    if value is None:
        raise LimbkitError(f"{node} has no parameter '{name}'")
    return value


def set_parameter(node: str, name: str, value: Any) -> None:
    try:
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
    except TypeError:
        raise LimbkitError(f"{value!r} cannot be the value of a parameter") from None
    [result] = _call(SetParameters, f"/{node.strip('/')}/set_parameters", request).results
    if not result.successful:
        raise LimbkitError(f"{node} refused: {result.reason}")
