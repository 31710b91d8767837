"""compose:=true, and dips on whole graphs."""

import math
import time
from collections import defaultdict

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Empty, Float64MultiArray
from support.graph import WALKING, limbkit_command, state_is, write_config
from support.replays import assert_replays
from support.rig import Rig
from support.walking import FILES, ROOT

from limbkit_core.recordings.bags.bag_files import raw_messages
from limbkit_core.recordings.columns import seconds
from limbkit_core.recordings.reader import read_recording
from limbkit_core.ros import qos
from limbkit_msgs.msg import AnkleStatus, Dip, SafetyState
from spasticity_tester.session import Session


def freeze(probe, processes, pause_s):
    for each in processes:
        each.suspend()
    end_s = time.monotonic() + pause_s
    probe.until(lambda: time.monotonic() > end_s, "the end of the pause")
    for each in processes:
        each.resume()


def test_a_composed_hip_has_the_same_numbers_and_rides_out_a_pause(
    launch, start, probe, limbkit, tmp_path
):
    config, bag = write_config(tmp_path / "c.yaml", hip_wearer=WALKING), tmp_path / "bag"
    run = launch("hip_assist", compose="true", enable="true", config=config, record=bag)
    joints, dips = (
        probe.collect(JointState, "/joint_states"),
        probe.collect(Dip, "/safety/dips", qos.PUBLISHED),
    )
    states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)
    lines = probe.collect(DiagnosticArray, "/diagnostics")

    def assisted():
        joints.clear()
        probe.until(lambda: joints and max(map(abs, joints[-1].effort)) > 2.0, "torque")

    assisted()
    assert (
        len(
            {
                run.node(name)
                for name in ("hip_wearer", "psao", "torque_lookup", "safety_supervisor")
            }
        )
        == 1
    )
    assert len(run.children()) == 3  # with the conductor and the recorder
    tuning = start(limbkit_command("param", "torque_lookup", "scale", "0.9"))
    probe.until(lambda: tuning.process.poll() == 0, "the change")

    freeze(probe, run.children(), 0.1)
    probe.until(lambda: any(each.silence > 0.1 for each in dips), "the dip")
    assisted()
    assert states[-1].state == "enabled"
    counted = lambda: [v for m in lines[-9:] for v in m.status[0].values if v.key == "dips"]  # noqa: E731
    probe.until(lambda: counted() and int(counted()[-1].value) > 0, "its count")

    probe.node.create_publisher(Float64MultiArray, "/effort_controller/commands", 1)
    assert "two command sources" in state_is(probe, states, "fault")
    assert run.end() == 0

    recording = read_recording(bag)
    usual = read_recording(FILES / "hip_v1")
    assert {node for _, node, *_ in usual.parameters} <= {
        node for _, node, *_ in recording.parameters
    }
    sampled = recording.streams["/joint_states"].time_s
    np.testing.assert_array_equal(recording.streams["/assist/torque"].time_s, sampled)
    assert_replays(recording)
    shown = limbkit("report", bag, "--out", tmp_path / "r.html", "--json").json
    assert shown["dips"] >= 1
    assert shown["lost_to_dips_pct"] > 0.0
    assert "Torque lost to dips" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("rate_hz", [200, pytest.param(600, marks=pytest.mark.slow)])
def test_a_composed_driver_that_freezes_or_dies_still_leaves_no_torque(
    launch, probe, tmp_path, rate_hz
):
    with Rig(tmp_path, 0.5, math.inf, rate_hz=rate_hz) as rig:  # whose motors have no timeout
        config = write_config(tmp_path / "c.yaml")
        run = launch(
            "hip_assist", compose="true", hardware="can", devices=rig.devices, config=config
        )
        states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)
        probe.enable()
        probe.until(lambda: rig.torque > 2.0, "torque")
        rig.pressed = True  # which another process reads
        assert "stop button" in state_is(probe, states, "fault")
        rig.pressed = False
        probe.until(lambda: probe.safety("reset") and probe.safety("enable").success, "enable")
        container = run.node("can_motors")
        for stop in (container.suspend, container.kill):
            probe.until(lambda: rig.torque > 2.0, "torque")
            stop()
            probe.until(lambda: rig.slack, "zero torque")
            if stop == container.suspend:
                container.resume()


@pytest.mark.slow
def test_a_composed_controller_that_fails_leaves_the_supervisor_to_say_so(launch, probe, tmp_path):
    (file := tmp_path / "mine.py").write_text(
        "class Mine:\n    def step(self, time_s, gait):\n        return 1 / (not gait.locked), 0.0\n"
    )
    config = write_config(
        tmp_path / "c.yaml", hip_wearer=WALKING, safety_supervisor={"resistance": True}
    )
    run = launch("hip_assist", compose="true", enable="true", config=config, controller=file)
    states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)
    assert "mine.py, line 3" in state_is(probe, states, "fault")
    assert not any(probe.next(probe.collect(JointState, "/joint_states"), 5)[-1].effort)
    assert "torque_lookup: the controller failed" in run.output
    assert run.end() == 1


@pytest.mark.slow
def test_a_node_of_ones_own_drives_a_composed_graph(launch, start, probe, tmp_path):
    config = write_config(tmp_path / "c.yaml", hip_wearer=WALKING)
    launch("hip_assist", compose="true", enable="true", config=config, controller="none")
    own = start([*limbkit_command()[:1], ROOT / "examples/own_node.py"])
    joints = probe.collect(JointState, "/joint_states")
    probe.until(lambda: joints and max(map(abs, joints[-1].effort)) > 1.5, "its torque")
    own.process.kill()


@pytest.mark.parametrize(
    ("name", "topic"),
    [
        ("prosthesis_phase", "/gait/shank_phase"),
        ("knee_emg", "/knee/status"),
        pytest.param("bench", "/assist/position", marks=pytest.mark.slow),
    ],
)
def test_every_system_composes(launch, probe, tmp_path, name, topic):
    config, bag = write_config(tmp_path / "c.yaml"), tmp_path / "bag"
    enable = str(name != "prosthesis_phase").lower()
    run = launch(name, compose="true", enable=enable, config=config, record=bag, duration=2)
    started = probe.collect(Empty, "/limbkit/start", qos.LATCHED)
    probe.until(lambda: started, "the start")
    assert max(sum("__node:=" in word for word in each.cmdline()) for each in run.children()) == 3
    assert run.wait() == 0
    recording = read_recording(bag)
    assert len(recording.streams[topic].time_s) > 50
    whole_run = ["disabled", "enabled", "fading", "disabled"]
    assert [each.state for each in recording.safety] == (whole_run if enable == "true" else [])


def test_a_dip_voids_the_ankles_trial_and_stops_gently(launch, probe, tmp_path):
    (protocol := tmp_path / "p.yaml").write_text(
        "format_version: 1\nrest_s: [0.5, 0.5]\ntrials: [{shape: ramp, travel_deg: 12, speed_degps: 8}]"
    )
    # At the default timeout, since a longer one would allow this pause.
    run = launch(
        "ankle_test", compose="true", enable="true", protocol=protocol, session=tmp_path / "s"
    )
    status, joints = (
        probe.collect(AnkleStatus, "/ankle/status"),
        probe.collect(JointState, "/joint_states"),
    )
    states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)

    def stretching():
        assert len(states) <= 2, f"the run ended before the pause: {states[2].reason}"
        return status and status[-1].stage == "move" and status[-1].angle > 0.1

    probe.until(stretching, "a stretch")
    joints.clear()
    freeze(probe, [run.node("sequencer")], 0.1)
    probe.until(lambda: run.process.poll() is not None, "the end")
    assert "the motor is off: a dip" in run.output
    assert Session.load(tmp_path / "s").finished == 0
    assert "enabled" not in [each.state for each in states[2:]]
    assert max(each.position[0] for each in joints) < math.radians(11.0)


def test_a_composed_bag_has_a_rivals_messages_once_and_outlives_a_killed_container(
    launch, probe, tmp_path
):
    config, bag = write_config(tmp_path / "c.yaml", hip_wearer=WALKING), tmp_path / "bag"
    run = launch("hip_assist", compose="true", config=config, record=bag)
    torques = probe.collect(JointState, "/assist/torque")
    probe.next(torques, 20)
    subscribers = probe.node.get_subscriptions_info_by_topic
    assert "recorder" not in [each.node_name for each in subscribers("/assist/torque")]
    rival = probe.node.create_publisher(JointState, "/assist/torque", qos.PUBLISHED)
    probe.until(
        lambda: "recorder" in [each.node_name for each in subscribers("/assist/torque")], "its DDS"
    )
    probe.next(torques, 100)
    message = JointState(name=["hip_left", "hip_right"], effort=[0.125, 0.25])
    message.header.stamp.sec = 5
    rival.publish(message)
    probe.next(torques, 50)
    joints = probe.collect(JointState, "/joint_states")
    (recorder := run.node("recorder")).suspend()
    probe.next(joints, 100)
    run.node("psao").kill()
    recorder.resume()
    assert run.end() == 1

    sent = defaultdict(list)
    for topic, _, data in raw_messages(bag):
        if topic.name in ("/joint_states", "/assist/torque"):
            sent[topic.name].append(seconds(deserialize_message(data, JointState).header.stamp))
    assert sorted(sent["/assist/torque"]) == [5.0, *sent["/joint_states"]]
    # The kill may have come between a cycle's messages and its write.
    assert {seconds(each.header.stamp) for each in joints[:-1]} <= {*sent["/joint_states"]}
