"""The live hip graph's latency, load, highest rate and start-up, beside bare rclpy nodes.

python benchmarks/latency.py [SECONDS [RATE …]]

A latency runs from the encoder's stamp until a subscriber in this process is called. The bare nodes
have the same DDS profile, quality of service and priority, and as many hops. A sample is lost if the
encoder sent it and no torque came of it; a tick is skipped if the simulator was too late to send one.
"""

import contextlib
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import node_usage, print_table, print_usage, reporting_stolen_time
from rclpy.experimental import EventsExecutor
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from support.graph import WALKING, Probe, Started, launch_command
from support.helpers import write_parameters

from limbkit_core.recordings.columns import seconds
from limbkit_core.ros import qos
from limbkit_core.ros.scheduling import Priority, running_at
from limbkit_core.ros.shapes import subscribe_joints
from limbkit_msgs.msg import SafetyState

USUAL_HZ = 200
RATES_HZ = (500, 1000, 1500, 2000)
WARM_UP_S = 4.0  # until the oscillator has locked and torque flows
ROUNDS = 3


class Listener:
    """Notes when each stamp arrives, and when the motor command that follows it does."""

    def __init__(self, stack, topic):
        with running_at(Priority.CONTROL):  # its DDS threads inherit that
            self.probe = Probe(EventsExecutor)
        stack.callback(self.probe.close)
        self.stamps, self.delays, self.command_delays, self.sent = [], [], [], []
        self._answered = True
        self.states = self.probe.collect(SafetyState, "/safety/state", qos.LATCHED)
        subscribe = self.probe.node.create_subscription
        subscribe(JointState, topic, self._on_torque, qos.EVERY_SAMPLE)
        commands = "/effort_controller/commands"
        subscribe(Float64MultiArray, commands, self._on_command, qos.EVERY_SAMPLE, raw=True)

    def hear_encoders(self):
        def note(joints):
            self.sent.append(seconds(joints.stamp))

        subscribe_joints(self.probe.node, "/joint_states", note)

    def lost(self):
        """Between the first and the last torque, since the ends are heard in either order."""
        sent = {stamp for stamp in self.sent if self.stamps[0] <= stamp <= self.stamps[-1]}
        return len(sent - set(self.stamps))

    def _on_torque(self, message):
        now_s = time.time()
        self.stamps.append(seconds(message.header.stamp))
        self.delays.append(now_s - self.stamps[-1])
        self._answered = False

    def _on_command(self, _):
        if not self._answered:
            self.command_delays.append(time.time() - self.stamps[-1])
        self._answered = True

    def listen(self, duration_s):
        with running_at(Priority.CONTROL):
            self._spin(0.5)  # what queued up while this process was busy
            self.stamps, self.delays, self.command_delays, self._answered = [], [], [], True
            self._spin(duration_s)

    def _spin(self, duration_s):
        end_s = time.monotonic() + duration_s
        self.probe.until(lambda: time.monotonic() > end_s, "the end of the measurement")


def bare(folder, executor, duration_s):
    with contextlib.ExitStack() as stack:
        listener = Listener(stack, "/c")
        for source, topic in ((USUAL_HZ, "a"), ("a", "b"), ("b", "c")):
            script = Path(__file__).with_name("bare_node.py")
            node = Started([sys.executable, script, executor, source, topic], folder / "bare.log")
            stack.callback(node.end)
        listener.probe.until(lambda: listener.stamps, "the first message")
        listener.listen(duration_s)
        return listener.delays


def hip_graph(folder, rate_hz, duration_s, count_loss=False):
    """The listener with what it heard, the time until the first torque, and each node's load."""
    config = write_parameters(folder / "config.yaml", hip_wearer={**WALKING, "rate_hz": rate_hz})
    with contextlib.ExitStack() as stack:
        listener = Listener(stack, "/assist/torque")
        if count_loss:  # not while latency is compared: the bare nodes have no such listener
            listener.hear_encoders()
        started_s = time.monotonic()
        run = Started(
            launch_command("hip_assist", enable="true", config=config), folder / "hip.log"
        )
        stack.callback(run.end)
        listener.probe.until(lambda: listener.stamps, "the first torque")
        up_s = time.monotonic() - started_s
        listener.listen(WARM_UP_S)
        before, before_s = node_usage(run), time.monotonic()
        listener.listen(duration_s)
        return listener, up_s, (before, node_usage(run), time.monotonic() - before_s)


def latency_row(name, delays):
    return [name, *(1000 * np.percentile(delays, [50, 99]))]


def rate_row(folder, rate_hz, duration_s):
    heard, _, (before, after, elapsed_s) = hip_graph(folder, rate_hz, duration_s, count_loss=True)
    lost = heard.lost()
    samples = len(heard.stamps) + lost
    skipped = max(round((heard.stamps[-1] - heard.stamps[0]) * rate_hz) + 1 - samples, 0)
    cores = sum(after[node][1] - before[node][1] for node in before) / elapsed_s
    fault = heard.states[-1].reason or "none"
    return [*latency_row(rate_hz, heard.delays), samples, lost, skipped, cores, fault]


@reporting_stolen_time()
def main(duration_s, rates_hz):
    os.environ.setdefault("ROS_DOMAIN_ID", "27")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        default, events, torque, command, up_s = [], [], [], [], []
        for _ in range(ROUNDS):  # in turns, so that a busy moment falls on all alike
            default += bare(folder, "default", duration_s / ROUNDS)
            events += bare(folder, "events", duration_s / ROUNDS)
            heard, start_s, usage = hip_graph(folder, USUAL_HZ, duration_s / ROUNDS)
            torque += heard.delays
            command += heard.command_delays
            up_s.append(start_s)
        rows = [
            latency_row("Bare rclpy, three hops, the default executor", default),
            latency_row("Bare rclpy, three hops, the events executor", events),
            latency_row("limbkit, to `/assist/torque`", torque),
            latency_row("limbkit, to the motor command", command),
        ]
        print_table([f"At {USUAL_HZ} Hz", "Median, ms", "99th percentile, ms"], rows)
        ratios = [np.median(torque) / np.median(each) for each in (default, events)]
        print("limbkit over bare: {:.2f} (default), {:.2f} (events)".format(*ratios))
        print(f"From the command to the first torque message: {max(up_s):.1f} s at worst\n")
        print_usage(*usage)

        header = ["Hz", "Median, ms", "99th percentile, ms", "Samples", "Lost", "Ticks skipped"]
        rows = [rate_row(folder, rate_hz, duration_s) for rate_hz in rates_hz]
        print_table([*header, "Cores", "Fault"], rows)


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 30.0, [*map(int, sys.argv[2:])] or RATES_HZ)
