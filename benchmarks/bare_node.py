"""The reference of latency.py: rclpy nodes that pass a joint state on, and do nothing else.

python benchmarks/bare_node.py EXECUTOR FROM TO     FROM is a topic, or a source's rate in Hz
"""

import signal
import sys
import time

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.experimental import EventsExecutor
from sensor_msgs.msg import JointState

from limbkit_core.ros import qos
from limbkit_core.ros.node import start_ros
from limbkit_core.ros.scheduling import Priority, enter_loop

EXECUTORS = {"default": SingleThreadedExecutor, "events": EventsExecutor}


def main(executor_name, source, topic):
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    start_ros([])
    node = rclpy.create_node(f"bare_{topic}")
    publisher = node.create_publisher(JointState, topic, qos.PUBLISHED)
    if source.isdigit():
        message = JointState(name=["hip_left", "hip_right"], position=[0.1, 0.2], effort=[0.0, 0.0])

        def send():
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(time.time_ns(), 10**9)
            publisher.publish(message)

        node.create_timer(1.0 / int(source), send)
    else:
        node.create_subscription(JointState, source, publisher.publish, qos.EVERY_SAMPLE)
    executor = EXECUTORS[executor_name]()
    executor.add_node(node)
    enter_loop(Priority.CONTROL)
    while rclpy.ok():
        executor.spin_once(timeout_sec=0.02)


if __name__ == "__main__":
    main(*sys.argv[1:])
