import re

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from sensor_msgs.msg import JointState
from support.graph import WALKING, limbkit_command, write_config
from support.replays import assert_replays
from support.walking import FILES, data_path, rms

from limbkit_core.errors import RecordingWarning
from limbkit_core.recordings.columns import seconds
from limbkit_core.recordings.reader import read_recording
from limbkit_msgs.msg import ShankPhase


def test_the_demo_leaves_a_bag_that_replays_to_what_ran_live(start, tmp_path):
    run = start(limbkit_command("demo", "--out", tmp_path / "demo", "--duration", 8, "--no-study"))
    assert run.wait() == 0
    assert "walk ratio" in run.output
    assert f"Report: {tmp_path / 'demo' / 'report.html'}" in run.output
    level_w = re.findall(r"^  (?:torque_lookup|moment|delayed_feedback) +(\S+)", run.output, re.M)
    assert len({float(each) for each in level_w if float(each) > 0.0}) == 3

    bag = read_recording(tmp_path / "demo" / "bag")
    assert bag.streams["/gait/phase"].columns["locked"].sum() > 500
    assert rms(assert_replays(bag)["/assist/torque"].columns["hip_left_nm"]) > 0.5

    parameters = {change.node: change for change in bag.parameters}
    assert parameters["walk_ratio"].values["target"] == 6.9
    assert "torque_nm" in parameters["torque_lookup"].files["table"]

    # Another program decodes every message from the definitions in the bag alone.
    with AnyReader([bag.path]) as reader:
        decoded = [reader.deserialize(data, topic.msgtype) for topic, _, data in reader.messages()]
    assert len(decoded) == bag.samples


@pytest.mark.slow
def test_the_demo_ends_with_a_simulated_study(start, tmp_path):
    run = start(limbkit_command("demo", "--out", tmp_path, "--duration", 3))
    assert run.process.wait(600) == 0
    assert "They are simulated" in run.output
    assert re.search(r"of 16 people changed on average by \S+\d", run.output)
    assert "SIM16" in (tmp_path / "study.html").read_text()


@pytest.mark.slow
def test_a_real_walk_drives_the_live_nodes(launch, limbkit, tmp_path):
    recording = data_path("walking/moore_start.csv")
    assert launch("replay", recording=recording, record=tmp_path / "bag", rate=2).wait() == 0
    summary = limbkit("report", tmp_path / "bag", "--out", tmp_path / "r.html", "--json").json
    assert "as the live nodes published it" in (tmp_path / "r.html").read_text()
    assert summary["samples"] == 6001
    offline = limbkit("gait", recording, "--json").json["recordings"][0]
    for side, leg in summary["legs"].items():
        assert leg["phase_error_pct"] < 3.0
        assert leg["phase_error_pct"] == pytest.approx(offline["legs"][side]["phase_error_pct"])
        assert leg["steady_strides"] > 35
        assert leg["least_work_j"] > 0.0


@pytest.mark.slow
def test_a_bag_plays_into_the_live_nodes(launch, tmp_path):
    assert launch("replay", recording=FILES / "hip_v1", record=tmp_path / "bag", rate=2).wait() == 0
    played, original = read_recording(tmp_path / "bag"), read_recording(FILES / "hip_v1")
    np.testing.assert_array_equal(
        played.streams["/gait/phase"].columns["angle_left"],
        original.streams["/joint_states"].columns["hip_left_rad"],
    )


def test_a_paused_recorder_loses_nothing_and_a_killed_one_at_most_a_second(launch, probe, tmp_path):
    run = launch("hip_assist", record=tmp_path / "bag")
    joints = probe.collect(JointState, "/joint_states")
    probe.next(joints, 50)
    run.node("recorder").suspend()
    missed = [seconds(message.header.stamp) for message in probe.next(joints, 200)]
    run.node("recorder").resume()
    probe.next(joints, 400)
    killed_s = seconds(joints[-1].header.stamp)
    run.node("recorder").kill()
    probe.next(joints, 100)  # the rest of the graph goes on
    assert run.end() == 1
    with pytest.warns(RecordingWarning, match="cut short"):
        bag = read_recording(tmp_path / "bag")
    assert bag.streams["/joint_states"].time_s[-1] > killed_s - 1.0
    assert set(missed) <= set(bag.streams["/joint_states"].time_s)
    assert len(bag.parameters) == 8


@pytest.mark.slow
def test_the_prosthesis_graph_locks_with_a_reversed_gauge(launch, probe, limbkit, tmp_path):
    wearer = {**WALKING, "side": "right", "gauge_gain": -0.01, "gauge_drift_nps": 0.05}
    config = write_config(tmp_path / "config.yaml", prosthesis_wearer=wearer)
    run = launch("prosthesis_phase", config=config, record=tmp_path / "bag")
    phases = probe.collect(ShankPhase, "/gait/shank_phase")
    probe.next(phases, 1)
    probe.until(
        lambda: seconds(phases[-1].header.stamp) > seconds(phases[0].header.stamp) + 11, "strides"
    )
    assert run.end() == 0

    summary = limbkit("report", tmp_path / "bag", "--out", tmp_path / "r.html", "--json").json
    assert summary["locked_after_s"] < 3.4
    assert summary["legs"]["right"]["phase_error_pct"] < 1.5
    assert_replays(read_recording(tmp_path / "bag"), topics=["/gait/shank_phase"])


@pytest.mark.slow
def test_a_real_walk_drives_the_prosthesis_nodes(launch, limbkit, tmp_path):
    recording, bag = data_path("walking/wbds_older_slow.csv"), tmp_path / "bag"
    run = launch(
        "replay", recording=recording, system="prosthesis", side="right", record=bag, rate=3
    )
    assert run.wait() == 0
    summary = limbkit("report", bag, "--out", tmp_path / "r.html", "--json").json
    assert summary["legs"]["right"]["phase_error_pct"] < 2.5
