"""Whole systems on the part of rclpy that Humble has too, which has no EventsExecutor."""

import itertools
import math
import os

import pytest
import yaml
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Empty
from std_srvs.srv import Trigger
from support.graph import Probe, limbkit_command, state_is, write_config
from support.helpers import wait_for
from support.rig import Rig
from support.walking import ROOT

from limbkit_core.recordings.reader import read_recording
from limbkit_core.ros import qos
from limbkit_core.ros.older import TakingTurns, is_served
from limbkit_msgs.msg import SafetyState


@pytest.fixture
def as_humble(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests/support/as_humble"), prepend=os.pathsep)


@pytest.mark.usefixtures("as_humble")
@pytest.mark.parametrize(
    ("compose", "frozen", "reason"),
    [
        # Separate processes take nearly two cores on this rclpy.
        pytest.param("false", "torque_lookup", "stale command", marks=pytest.mark.slow),
        ("true", "adc", "stop button is silent"),
    ],
)
def test_a_stop_and_a_watchdog_end_the_torque(launch, probe, tmp_path, compose, frozen, reason):
    """The motors hold their last command for ever, so only limbkit can zero them."""

    def assist():
        probe.until(lambda: probe.safety("reset") and probe.safety("enable").success, "enable")
        probe.until(lambda: rig.torque > 2.0, "torque")

    with Rig(tmp_path, command_timeout_s=0.5, can_timeout_s=math.inf) as rig:
        run = launch(
            "hip_assist", hardware="can", devices=rig.devices, compose=compose,
            config=write_config(tmp_path / "config.yaml"), record=tmp_path / "bag",
        )  # fmt: skip
        states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)
        joints = probe.collect(JointState, "/joint_states")
        assist()
        assert probe.safety("stop").success
        probe.until(lambda: rig.slack and states[-1].state == "fault", "the stop")
        probe.next(joints, 100)
        assert rig.slack

        assist()
        state_is(probe, states, "enabled")
        run.node(frozen).suspend()
        assert reason in state_is(probe, states, "fault")
        probe.until(lambda: rig.slack, "zero torque")
        run.node(frozen).resume()

        assist()
        assert run.end() == 0
        wait_for(lambda: rig.slack, "zero torque after Ctrl-C")
    assert "Traceback" not in run.output
    assert len(read_recording(tmp_path / "bag").streams["/assist/torque"].time_s) > 100
    bag = yaml.safe_load((tmp_path / "bag/metadata.yaml").read_text())[
        "rosbag2_bagfile_information"
    ]
    hashes = {
        e["topic_metadata"]["type_description_hash"] for e in bag["topics_with_message_count"]
    }
    assert hashes == {""}  # which shows that the nodes did run on the lesser rclpy


@pytest.mark.usefixtures("as_humble")
def test_the_doctor_names_the_release_and_the_slower_executor(start):
    run = start(["env", "COLUMNS=300", *limbkit_command("doctor")])
    run.wait()
    assert "(rclpy " in run.output
    assert "has no EventsExecutor" in run.output


@pytest.mark.usefixtures("domain")
def test_a_busy_topic_starves_no_other_while_the_timeout_changes():
    """As it does in a composed graph, whose loop waits until the next timer."""
    probe, turns = Probe(TakingTurns), itertools.count()
    try:
        busy, quiet = (probe.collect(Empty, name) for name in ("/busy", "/quiet"))
        publishers = [probe.node.create_publisher(Empty, name, 1) for name in ("/busy", "/quiet")]
        probe.until(lambda: all(each.get_subscription_count() for each in publishers), "a match")
        publishers[0].publish(Empty())
        publishers[1].publish(Empty())

        def turn():
            publishers[0].publish(Empty())
            probe.node.executor.spin_once(timeout_sec=0.01 + 1e-6 * next(turns))

        wait_for(lambda: len(busy) > 20, "the busy topic", turn)
        assert quiet
    finally:
        probe.close()


def test_a_client_alone_is_no_service(probe, monkeypatch):
    monkeypatch.delattr(Node, "count_services", raising=False)
    probe.node.create_client(Trigger, "/safety/stop")
    probe.until(lambda: "/safety/stop" in dict(probe.node.get_service_names_and_types()), "it")
    assert not is_served(probe.node, "/safety/stop")
    probe.node.create_service(Trigger, "/safety/stop", lambda _, response: response)
    probe.until(lambda: is_served(probe.node, "/safety/stop"), "the service")
