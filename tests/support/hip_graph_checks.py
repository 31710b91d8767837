"""What must hold of a running hip_assist graph, whichever runner started it."""

import math

import numpy as np
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState

from limbkit_core.recordings.columns import seconds
from limbkit_core.ros import qos
from limbkit_msgs.msg import GaitPhase, PhaseShift, SafetyState, Terrain
from support.graph import WALKING, write_config

LIMIT_NM = 3.0  # under the table's peak, so that the clamp has work to do


def config(path):
    return write_config(path, hip_wearer=WALKING, safety_supervisor={"max_torque_nm": LIMIT_NM})


def _applied(joint_states):
    return np.abs([message.effort for message in joint_states]).max(initial=0.0)


def _set(probe, node, name, value):
    request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
    return probe.call(SetParameters, f"/{node}/set_parameters", request).results[0]


def starts_disabled(probe):
    joints = probe.collect(JointState, "/joint_states")
    asked = probe.collect(JointState, "/assist/torque")
    states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)
    probe.until(lambda: states and _applied(asked[-1:]) > 2.0, "the controller to ask for torque")
    assert _applied(joints + probe.next(joints, 100)) == 0.0
    assert [state.state for state in states] == ["disabled"]


def has_the_designed_nodes(probe):
    designed = {"psao", "speed_slope", "walk_ratio", "torque_lookup", "safety_supervisor"}
    assert designed <= set(probe.node.get_node_names())


def estimates_the_walk(probe):
    terrain = probe.next(probe.collect(Terrain, "/gait/terrain"), 3)[-1]
    [gait] = probe.next(probe.collect(GaitPhase, "/gait/phase"), 1)
    assert gait.locked
    assert abs(gait.cadence - math.sqrt(1.2 / (0.06 * 6.2))) < 0.15
    assert abs((gait.phase_left - gait.phase_right) % 1.0 - 0.5) < 0.05
    assert abs(terrain.speed - 1.2) < 0.12
    assert abs(math.degrees(terrain.slope)) < 2.5


def torque_carries_the_encoder_stamp(probe):
    joints = probe.collect(JointState, "/joint_states")
    probe.next(joints, 1)
    stamps = [
        seconds(m.header.stamp) for m in probe.next(probe.collect(JointState, "/assist/torque"), 50)
    ]
    probe.until(lambda: seconds(joints[-1].header.stamp) > stamps[-1], "the encoder's samples")
    assert set(stamps[10:]) <= {seconds(message.header.stamp) for message in joints}


def enabling_applies_clamped_torque(probe):
    joints = probe.collect(JointState, "/joint_states")
    probe.enable()
    probe.until(lambda: _applied(joints[-1:]) >= LIMIT_NM, "torque at the limit")
    assert _applied(joints + probe.next(joints, 300)) == LIMIT_NM


def a_newcomer_hears_no_outdated_state(probe):
    states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)
    probe.until(lambda: states, "the state")
    assert states[0].state == "enabled"


def follows_a_new_walk_ratio_target(probe):
    shifts = probe.collect(PhaseShift, "/assist/phase_shift")
    assert probe.next(shifts, 1)[0].shift == 0.0
    assert "0 to 15" in _set(probe, "walk_ratio", "target", 99.0).reason
    assert not _set(probe, "psao", "harmonics", 2).successful
    assert _set(probe, "walk_ratio", "target", 8).successful  # an integer, as people type it
    probe.until(lambda: shifts[-1].shift < -0.05, "the torque to be delayed")
    assert shifts[-1].target == 8.0


def stop_latches_until_reset_and_enable(probe):
    joints = probe.collect(JointState, "/joint_states")
    assert probe.safety("stop").success
    probe.until(lambda: len(joints) > 20 and _applied(joints[-20:]) == 0.0, "zero torque")
    assert "reset first" in probe.safety("enable").message
    assert probe.safety("reset").success
    assert _applied(probe.next(joints, 250)) == 0.0
    probe.enable()
    probe.until(lambda: _applied(joints[-1:]) > 1.0, "torque again")


# In this order, on one graph.
CHECKS = (
    starts_disabled,
    has_the_designed_nodes,
    estimates_the_walk,
    torque_carries_the_encoder_stamp,
    enabling_applies_clamped_torque,
    a_newcomer_hears_no_outdated_state,
    follows_a_new_walk_ratio_target,
    stop_latches_until_reset_and_enable,
)


def run_all(probe):
    for check in CHECKS:
        check(probe)
        probe.forget()
