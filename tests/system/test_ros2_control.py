"""Against ros2_control's real controller manager, with its mock system for hardware."""

import os
import signal
import subprocess
import sys
import time

import pytest
import yaml
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64MultiArray
from support.graph import alive, node_command, state_is, write_config
from support.helpers import wait_for
from support.mock_walker import require_ros2_control
from support.walking import ROOT

from limbkit.launching import ros_launch
from limbkit_core.recordings.columns import seconds
from limbkit_core.ros import qos
from limbkit_msgs.msg import GaitPhase, MotorStatus, SafetyState

ros2_control = pytest.fixture(name="ros2_control")(require_ros2_control)
# In place of the manager, it notes when it was told to end.
LATE = """#!{python}
import signal, sys, time
signal.signal(signal.SIGINT, lambda *_: sys.exit(print("told at", time.monotonic())))
print("ready", flush=True)
signal.pause()
"""


def command_steadily(probe):
    """Stands in for the controller: the mock's joints never walk."""
    publisher = probe.node.create_publisher(JointState, "/assist/torque", qos.PUBLISHED)
    message = JointState(name=["hip_right", "hip_left"], effort=[-2.0, 4.0])
    probe.node.create_timer(0.01, lambda: publisher.publish(message))


def guarded_config(tmp_path):
    limits = {"frozen_s": 60.0, "watched_nodes": "command_guard"}
    return write_config(tmp_path / "config.yaml", safety_supervisor=limits)


@pytest.mark.usefixtures("ros2_control")
@pytest.mark.parametrize("own_runner", [True, False])
def test_the_hip_graph_runs_on_it_and_leaves_nothing_behind(launch, probe, tmp_path, own_runner):
    if not own_runner and not ros_launch.is_installed():
        pytest.skip("ROS's launch is not installed")
    config = write_config(tmp_path / "config.yaml")
    run = launch("hip_assist", own_runner=own_runner, hardware="ros2_control", config=config)
    probe.next(probe.collect(Imu, "/imu/data"), 1)
    assert probe.next(probe.collect(GaitPhase, "/gait/phase"), 1)[0].angle_left == 0.0
    probe.enable()
    nodes = run.children()
    run.process.kill()
    wait_for(lambda: not any(map(alive, nodes)), "every node to end")


@pytest.mark.usefixtures("ros2_control")
@pytest.mark.parametrize("loss", ["killed supervisor", "frozen supervisor", "killed guard"])
def test_losing_the_supervisor_or_the_guard_zeroes_the_held_command(
    launch, start, probe, tmp_path, loss
):
    config = guarded_config(tmp_path)
    actions = [
        {"let": {"name": "root", "value": str(ROOT)}},
        {"let": {"name": "config", "value": str(config)}},
        {"let": {"name": "urdf", "value": ""}},
        {"include": {"file": str(ROOT / "launch/parts/ros2_control.launch.yaml")}},
    ]
    (tmp_path / "part.launch.yaml").write_text(yaml.safe_dump({"launch": actions}))
    run = launch(tmp_path / "part.launch.yaml", plugin="mock_components/GenericSystem")
    supervisor = start(node_command("safety_supervisor", "safety_supervisor", config))
    joints = probe.collect(JointState, "/joint_states")
    states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)

    def applied():
        return dict(zip(joints[-1].name, joints[-1].effort, strict=True)) if joints else {}

    command_steadily(probe)
    probe.enable()
    probe.until(lambda: applied() == {"hip_left": 4.0, "hip_right": -2.0}, "torque in the mock")
    {
        "killed supervisor": supervisor.process.kill,
        "frozen supervisor": supervisor.handle.suspend,
        "killed guard": run.node("command_guard").kill,
    }[loss]()
    if loss == "killed guard":
        assert "command_guard" in state_is(probe, states, "fault")
    lost_s = time.time()  # a zero before that may be a dip, when the probe was late with a command
    probe.until(lambda: seconds(joints[-1].header.stamp) > lost_s, "the present")
    probe.until(lambda: not any(applied().values()), "zero torque in the mock")
    if loss == "frozen supervisor":  # for longer than a dip, after which the torque would return
        told = probe.collect(MotorStatus, "/motor/status", qos.PUBLISHED)
        probe.until(lambda: told and "lost the supervisor" in told[-1].fault[0], "the guard")
        supervisor.handle.resume()
        probe.until(lambda: states[-1].state == "fault", "the supervisor to notice")
    assert not any(effort for message in probe.next(joints, 200) for effort in message.effort)


def test_the_guard_sends_zeros_when_the_supervisor_is_killed(start, probe, tmp_path):
    """The same without ros2_control: the last command is what its controller would hold."""
    config = guarded_config(tmp_path)
    start(node_command("safety_supervisor", "command_guard", config))
    supervisor = start(node_command("safety_supervisor", "safety_supervisor", config))
    sensor = probe.node.create_publisher(JointState, "/joint_states", qos.PUBLISHED)

    def sense():
        message = JointState(name=["hip_left", "hip_right"], position=[0.0, 0.0])
        message.header.stamp = probe.node.get_clock().now().to_msg()
        sensor.publish(message)

    probe.node.create_timer(0.01, sense)
    command_steadily(probe)
    commands = probe.collect(Float64MultiArray, "/effort_controller/commands")
    probe.enable()
    probe.until(lambda: commands and list(commands[-1].data) == [4.0, -2.0], "torque")
    # The guard adds no zeros meanwhile. A dip does, whenever the probe is late with a command.
    probe.until(lambda: all(any(m.data) for m in probe.next(commands, 50)), "unbroken commands")
    supervisor.process.kill()
    probe.until(lambda: list(commands[-1].data) == [0.0, 0.0], "the guard's zeros")


@pytest.mark.parametrize("ending", ["Ctrl-C", "systemd"])
def test_the_manager_is_told_to_end_a_second_after_the_others(start, tmp_path, monkeypatch, ending):
    """Without ros2_control. Its loop stops at the signal, and must first write the last zero."""
    (program := tmp_path / "lib/controller_manager/ros2_control_node").parent.mkdir(parents=True)
    program.write_text(LATE.format(python=sys.executable))
    program.chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    run = start(node_command("limbkit_core", "ros2_control_node"), job=True)
    wait_for(lambda: "ready" in run.output, "the stand-in")
    nodes = "from limbkit_core.ros.handover import siblings; print(list(siblings()))"
    assert subprocess.check_output([sys.executable, "-c", nodes]) == b"[]\n"  # none to wait for
    asked_s = time.monotonic()
    if ending == "Ctrl-C":
        os.killpg(run.process.pid, signal.SIGINT)
    else:
        for each in [*run.children(), run.handle]:
            each.terminate()
    assert run.wait() == 0
    assert float(run.output.split()[-1]) >= asked_s + 1.0
