"""Ordinary mistakes and real devices' habits, on whole graphs with faked hardware."""

import json
import math
import resource

import pytest
from sensor_msgs.msg import JointState
from support.buses import SlcanAdapter
from support.fakes import Streamer, adc_line
from support.graph import WALKING, limbkit_command, write_config
from support.helpers import write_parameters
from support.motors import AkMotor
from support.rig import Rig
from support.walking import FILES

from limbkit_core.recordings.reader import read_recording
from limbkit_core.ros import qos
from limbkit_msgs.msg import SafetyState


def ended(probe, states):
    probe.until(lambda: states and states[-1].state == "fault", "a fault")
    return states[-1].reason


def test_a_new_device_from_its_first_homing_through_a_power_cut(launch, start, probe, tmp_path):
    def safety(action):
        run = start(limbkit_command("safety", action))
        probe.until(lambda: run.process.poll() is not None, f"limbkit safety {action}")
        return run.output

    def assist():
        rig.walking = True
        probe.next(joints, 20)  # the fake leaps from standing into its stride
        probe.until(lambda: probe.safety("reset") and probe.safety("enable").success, "enable")
        probe.until(lambda: rig.torque > 1.0, "torque")

    def stand():
        rig.walking, rig.motors[1].angle, rig.motors[2].angle = False, 0.0, 1.0

    # The legs are listed the other way round than the supervisor has them.
    swapped = {"joints": ["hip_right", "hip_left"], "motor_ids": [2, 1], "signs": [-1, 1]}
    with Rig(tmp_path, 0.5, math.inf, **swapped, zeros_rad=[0.0], home_rad=[0.0]) as rig:
        stand()
        with rig.devices.open("a") as devices:
            devices.write("safety_supervisor: {ros__parameters: {max_torque_nm: 2.0}}\n")
        button, rig.adc.sample = rig.adc.sample, lambda: b"4095\r\n"  # with no checksum
        run = launch(
            "hip_assist",
            hardware="can",
            devices=rig.devices,
            config=write_config(tmp_path / "c.yaml"),
        )
        states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)
        joints = probe.collect(JointState, "/joint_states")
        probe.until(lambda: "limbkit safety home" in probe.safety("enable").message, "the refusal")
        probe.next(joints, 60)
        assert "hip_right is at 0°, and read -57.3°" in safety("home")
        assert "stop button is silent" in safety("enable")
        rig.adc.sample = button
        probe.enable()
        printed = safety("enable")
        assert "hip_left: 2 N·m, -45.8° to 126.1°" in printed
        assert "healthy adult of 70 kg" in printed
        assert "disable them first" in probe.safety("home").message

        assist()
        walked = probe.next(joints, 500)
        work_j = sum(
            torque * (angle - was)
            for before, after in zip(walked, walked[1:], strict=False)  # noqa: RUF007
            for torque, angle, was in zip(
                after.effort, after.position, before.position, strict=True
            )
        )
        assert work_j > 2.0
        assert max(abs(torque) for each in walked for torque in each.effort) < 2.02

        rig.motors[1].torque_sign = -1
        assert "hip_left does not follow its command" in ended(probe, states)
        rig.motors[1].torque_sign = 1
        assist()

        for motor in rig.motors.values():
            motor.cut_power()
        ended(probe, states)
        stand()
        probe.until(lambda: "no reply" in probe.safety("home").message, "the silence")
        for motor in rig.motors.values():
            motor.powered = True
        assert probe.safety("reset").success
        probe.until(lambda: "was silent" in probe.safety("enable").message, "the refusal")
        probe.until(lambda: probe.safety("home").success, "homing")
        probe.until(
            lambda: list(joints[-1].position) == pytest.approx([0, 0], abs=0.001), "the new zero"
        )
        assist()
        assert run.end() == 0
    assert "trusting zeros_rad" not in run.output


@pytest.mark.slow
def test_late_replies_are_a_fault_and_an_old_devices_file_gets_a_warning(launch, probe, tmp_path):
    with Rig(tmp_path, 0.5, math.inf, max_age_s=0.1) as rig:
        run = launch(
            "hip_assist",
            hardware="can",
            devices=rig.devices,
            config=write_config(tmp_path / "c.yaml"),
        )
        states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)
        probe.enable()
        probe.until(lambda: rig.torque > 2.0, "torque")
        rig.can.reply_delay_s = 0.13
        assert "late readings" in ended(probe, states)
        probe.until(lambda: rig.slack, "zero torque")
    assert "trusting zeros_rad" in run.output


def test_the_ankles_gauge_and_given_range_reach_the_supervisor(launch, start, probe, tmp_path):
    pytest.importorskip("brainflow")
    gauge = [2000]
    with (
        SlcanAdapter(tmp_path / "can", {1: AkMotor(torque_range_nm=65)}),
        Streamer(tmp_path / "adc", lambda: adc_line(4095, *gauge)),
    ):
        devices = write_parameters(
            tmp_path / "devices.yaml",
            can_motors={
                "interface": "slcan", "channel": str(tmp_path / "can"), "joints": ["ankle"],
                "motor_ids": [1], "torque_range_nm": 65, "max_torque_nm": 33,
            },
            adc={
                "port": str(tmp_path / "adc"), "channels": ["stop_button", "ankle_torque_nm"],
                "gains": [0.05], "offsets": [-100.0],
            },
            emg={"board_id": -1},
        )  # fmt: skip
        launch(
            "ankle_test", hardware="can", devices=devices, subject="T1", side="left",
            wearer=FILES / "wearer_v2.yaml", session=tmp_path / "session",
            config=write_config(tmp_path / "c.yaml", safety_supervisor={"min_angle_rad": [-0.1]}),
        )  # fmt: skip
        gauge[0] = 800
        probe.until(lambda: "-60.0 N·m on its gauge" in probe.safety("enable").message, "the gauge")
        status = start(limbkit_command("safety", "status", "--json"))
        widen = start(limbkit_command("param", "safety_supervisor", "min_angle_rad", "[-5.0]"))
        assert (status.wait(), widen.wait()) == (0, 2)
    assert json.loads(status.output)["in_words"] == [
        "Person: T1, files/wearer_v2.yaml, 25 kg (55 lb), 1.25 m",
        "ankle: 8 N·m, -5.7° to 12.0°, 573°/s",
    ]
    assert "within ±29°" in widen.output


def test_a_second_launch_is_refused_and_a_dead_recorder_fades(
    launch, start, probe, limbkit, tmp_path
):
    config, bag = write_config(tmp_path / "c.yaml", hip_wearer=WALKING), tmp_path / "bag"
    first = launch("hip_assist", config=config, enable="true", record=bag)
    states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)
    probe.until(lambda: states and states[-1].state == "enabled", "the motors")
    second = launch("replay", recording=FILES / "hip_v1")
    # As ROS's own launch would start it, with no check before.
    node = start(["env", "LIMBKIT_RUN=1", *first.node("safety_supervisor").cmdline()])
    for each in (second, node):
        assert each.wait() == 2
        assert f"in use by another launch (process {first.process.pid})" in each.output
    probe.next(probe.collect(JointState, "/joint_states"), 50)
    assert states[-1].state == "enabled"

    first.node("recorder").kill()
    assert ended(probe, states) == "the run is not being recorded"
    assert states[-2].state == "fading"
    probe.until(lambda: "NOTHING IS BEING RECORDED" in first.output, "the warning")
    assert first.end() == 1
    assert limbkit("repair", bag, "--json").json["messages"] == read_recording(bag).samples > 100


@pytest.mark.slow
def test_a_full_disk_is_refused_at_the_start_and_fades_a_run(launch, probe, tmp_path):
    greedy = write_config(tmp_path / "greedy.yaml", recorder={"least_free_mb": 1e9})
    refused = launch("hip_assist", config=greedy, record=tmp_path / "never")
    assert refused.wait() == 2
    assert "MB of free space" in refused.output
    assert not (tmp_path / "never").exists()

    run = launch(
        "hip_assist",
        config=write_config(tmp_path / "c.yaml"),
        enable="true",
        record=tmp_path / "bag",
    )
    states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)
    probe.until(lambda: states and states[-1].state == "enabled", "the motors")
    run.node("recorder").rlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
    probe.until(lambda: states[-1].state in ("disabled", "fault"), "the fade")
    probe.until(lambda: "cannot write: File too large" in run.output, "the message")
    probe.until(lambda: probe.safety("reset") and not probe.safety("enable").success, "the refusal")
    assert run.end() == 1
    assert "Traceback" not in run.output
