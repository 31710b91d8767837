"""Another computer's view of a robot: writes what it sees to a JSON file, five times a second."""

import contextlib
import json
import sys
from pathlib import Path

import rclpy
from sensor_msgs.msg import JointState

from limbkit_core.files import write_atomically
from limbkit_core.ros import qos
from limbkit_core.ros.node import start_ros
from limbkit_msgs.msg import GaitPhase, SafetyState

start_ros([])
node = rclpy.create_node("laptop", start_parameter_services=False)
seen = {"samples": 0, "state": ""}


def count(_):
    seen["samples"] += 1


def report():
    seen["publishers"] = node.count_publishers("/joint_states")
    seen["topics"] = [name for name, _ in node.get_topic_names_and_types()]
    seen["services"] = [name for name, _ in node.get_service_names_and_types()]
    write_atomically(Path(sys.argv[1]), json.dumps(seen))


# Reliable, as rqt's are: the robot has to keep what such a subscriber has not acknowledged.
node.create_subscription(JointState, "/joint_states", count, 10, raw=True)
node.create_subscription(JointState, "/assist/torque", len, 10, raw=True)
node.create_subscription(GaitPhase, "/gait/phase", len, 10, raw=True)
node.create_subscription(
    SafetyState, "/safety/state", lambda message: seen.update(state=message.state), qos.LATCHED
)
node.create_timer(0.2, report)
with contextlib.suppress(KeyboardInterrupt):
    rclpy.spin(node)
