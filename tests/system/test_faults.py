"""Failures of a whole graph on faked hardware. benchmarks/time_to_zero.py times the same ones."""

import math
import signal
import sys

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import JointState
from std_msgs.msg import Empty, Float64MultiArray
from support.graph import WALKING, alive, limbkit_command, node_command, write_config
from support.rig import Rig

from limbkit_core.recordings.reader import read_recording
from limbkit_core.ros import qos
from limbkit_core.servo import ZERO_UNKNOWN
from limbkit_msgs.msg import SafetyState


@pytest.fixture
def rig(tmp_path):
    """Its motors hold their last command for ever, so only limbkit can zero them."""
    with Rig(tmp_path, command_timeout_s=0.5, can_timeout_s=math.inf) as rig:
        yield rig


@pytest.fixture
def robot(rig, launch, probe, tmp_path):
    config = write_config(tmp_path / "config.yaml")
    run = launch(
        "hip_assist", hardware="can", devices=rig.devices, config=config,
        record=tmp_path / "bag",
    )  # fmt: skip
    run.states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)
    run.asked = probe.collect(JointState, "/assist/torque")
    assist(probe, rig)
    return run


def assist(probe, rig):
    def enabled():
        return probe.safety("reset") and probe.safety("enable").success

    probe.until(enabled, "enable")
    probe.until(lambda: rig.torque > 2.0, "torque")


def stays_slack(probe, rig, robot):
    """For as long as it takes the controller to ask for plenty of torque again."""
    robot.asked.clear()

    def asked_again():
        assert rig.slack
        return sum(max(map(abs, message.effort)) > 2.0 for message in robot.asked) > 30

    probe.until(asked_again, "the controller to ask for torque")


def faulted(probe, rig, robot):
    probe.until(lambda: rig.slack and robot.states[-1].state == "fault", "a fault and zero torque")
    return robot.states[-1].reason


def test_a_frozen_node_ends_the_torque_and_it_stays_zero_when_the_node_returns(robot, rig, probe):
    joints = probe.collect(JointState, "/joint_states")
    for name, reason in {
        "psao": "stale command",
        "torque_lookup": "stale command",
        "speed_slope": "speed_slope is silent",
        "walk_ratio": "walk_ratio is silent",
        "adc": "stop button is silent",
        "safety_supervisor": "loop overran",
    }.items():
        node = robot.node(name)
        node.suspend()
        probe.until(lambda: rig.slack, f"zero torque with {name} frozen")
        if name == "safety_supervisor":
            # It cannot say so itself, and a pause that is short would only be a dip.
            joints.clear()
            probe.until(lambda: len(joints) > 120, "the driver to run on")
        else:
            faulted(probe, rig, robot)
        node.resume()
        assert reason in faulted(probe, rig, robot)
        stays_slack(probe, rig, robot)
        assist(probe, rig)


@pytest.mark.parametrize(
    "name", [pytest.param("torque_lookup", marks=pytest.mark.slow), "safety_supervisor"]
)
def test_a_killed_node_ends_the_torque_and_it_stays_zero_when_restarted(
    robot, rig, probe, start, name
):
    command = robot.node(name).cmdline()
    robot.node(name).kill()
    probe.until(lambda: rig.slack, "zero torque")
    start(command)
    probe.until(lambda: robot.states[-1].state != "enabled", "the supervisor's state")
    stays_slack(probe, rig, robot)
    assist(probe, rig)


@pytest.mark.slow
def test_a_frozen_driver_leaves_it_to_the_drives_timeout_and_does_not_resume(robot, rig, probe):
    for motor in rig.motors.values():
        motor.can_timeout_s = 0.2
    robot.node("can_motors").suspend()
    faulted(probe, rig, robot)
    robot.node("can_motors").resume()
    stays_slack(probe, rig, robot)


def test_device_faults_latch_and_say_why_on_diagnostics_and_in_the_bag(robot, rig, probe, tmp_path):
    diagnostics = probe.collect(DiagnosticArray, "/diagnostics")
    faults = {
        "stop button was pressed": (rig, "pressed", True),
        "motor of hip_right: under-voltage": (rig.motors[2], "error", 4),
        "hip_left is too hot": (rig.motors[1], "temperature", 90),
        "jump": (rig, "offset_rad", 1.2),
    }
    for reason, (part, attribute, value) in faults.items():
        healthy = getattr(part, attribute)
        setattr(part, attribute, value)
        assert reason in faulted(probe, rig, robot).replace("stopped after '", "")
        setattr(part, attribute, healthy)
        said = robot.states[-1].reason
        probe.until(
            lambda s=said: any(s in m.status[0].message for m in diagnostics), "diagnostics"
        )
        stays_slack(probe, rig, robot)
        # If the computer pauses for 30 ms just then, the jump passes for a power cut and needs homing.
        if reason != "jump" or not any(ZERO_UNKNOWN in m.status[0].message for m in diagnostics):
            assist(probe, rig)
    assert robot.end() == 0
    recorded = [
        event for event in read_recording(tmp_path / "bag").safety if event.state == "fault"
    ]
    assert len(recorded) >= len(faults)
    assert "stop button" in recorded[0].reason


def test_two_command_sources_or_two_supervisors_are_a_fault(robot, rig, probe, start):
    for kind, topic in (
        (JointState, "/assist/torque"),
        (Float64MultiArray, "/effort_controller/commands"),
    ):
        rival = probe.node.create_publisher(kind, topic, 1)
        assert "two command sources" in faulted(probe, rig, robot)
        if (
            kind is Float64MultiArray
        ):  # this one bypasses the supervisor, so the driver must refuse it
            for _ in range(20):
                for data in ([0.0, 0.0], [5.0, 5.0]):
                    rival.publish(Float64MultiArray(data=data))
                    probe.next(robot.asked, 1)
                    assert rig.slack
        probe.node.destroy_publisher(rival)
        assist(probe, rig)
    start(node_command("safety_supervisor", "safety_supervisor"))
    probe.until(lambda: any("two " in state.reason for state in robot.states[-2:]), "the fault")
    probe.until(lambda: rig.slack, "zero torque")
    stays_slack(probe, rig, robot)


@pytest.mark.slow
def test_widening_a_limit_over_ros_is_refused_while_enabled(robot, start):
    run = start(limbkit_command("param", "safety_supervisor", "max_torque_nm", "12"))
    assert run.wait() == 2
    assert "cannot be widened while enabled" in run.output


@pytest.mark.parametrize(
    "ending", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)]
)
def test_the_driver_sends_zero_before_it_exits(robot, rig, probe, ending):
    driver = robot.node("can_motors")
    driver.send_signal(ending)
    probe.until(lambda: not alive(driver), "the driver to end")
    probe.until(lambda: not any(motor.energised for motor in rig.motors.values()), "exit frames")
    rig.motors[1].energised = True  # as when the next program enters motor mode
    assert rig.slack


# A real node, with a callback that raises when a message arrives on /raise.
_RAISING = """
from std_msgs.msg import Empty
from limbkit_core.ros.node import run_node
from {module} import {name} as Node

def build():
    node = Node()
    node.create_subscription(Empty, "/raise", lambda _: 1 / 0, 1)
    return node

run_node(build)
"""


@pytest.mark.parametrize(
    ("node", "module", "name"),
    [
        pytest.param(
            "can_motors", "hw_drivers.nodes.can_motors", "CanMotorsNode", marks=pytest.mark.slow
        ),
        pytest.param(
            "safety_supervisor",
            "safety_supervisor.nodes.safety_supervisor",
            "SupervisorNode",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_an_exception_sends_zero_before_exit(robot, rig, probe, start, node, module, name):
    original = robot.node(node)
    arguments = original.cmdline()[3:]
    original.terminate()
    probe.until(lambda: not alive(original), "the node to end")
    probe.until(lambda: robot.states[-1].state != "enabled", "the supervisor's state")
    raising = start([sys.executable, "-c", _RAISING.format(module=module, name=name), *arguments])
    trigger = probe.node.create_publisher(Empty, "/raise", 1)
    assist(probe, rig)
    commands = probe.collect(Float64MultiArray, "/effort_controller/commands")
    probe.next(commands, 1)
    probe.node.create_timer(0.1, lambda: trigger.publish(Empty()))
    probe.until(lambda: raising.process.poll() is not None, "the exception")
    assert "ZeroDivisionError" in raising.output
    probe.until(lambda: rig.slack and not any(commands[-1].data), "zero")


@pytest.mark.parametrize(
    "ending",
    [
        pytest.param(signal.SIGINT, marks=pytest.mark.slow),
        pytest.param(signal.SIGTERM, marks=pytest.mark.slow),
        signal.SIGKILL,
    ],
)
def test_the_simulated_device_lets_go_when_the_supervisor_ends(launch, probe, tmp_path, ending):
    run = launch(
        "hip_assist", config=write_config(tmp_path / "c.yaml", hip_wearer=WALKING), enable="true"
    )
    joints = probe.collect(JointState, "/joint_states")
    commands = probe.collect(Float64MultiArray, "/effort_controller/commands")
    probe.until(lambda: joints and max(map(abs, joints[-1].effort)) > 2.0, "torque")
    run.node("safety_supervisor").send_signal(ending)
    probe.until(
        lambda: not any(effort for m in joints[-100:] for effort in m.effort), "zero torque"
    )
    assert any(commands[-1].data) == (ending == signal.SIGKILL)


def test_enable_is_refused_on_real_hardware(rig, launch):
    run = launch("hip_assist", hardware="can", devices=rig.devices, enable="true")
    assert run.wait() == 2
    assert "enable:=true is refused" in run.output
