import numpy as np
import pytest
from sensor_msgs.msg import JointState
from support.graph import write_config
from support.walking import ROOT

from limbkit.parameters import read_parameter_file
from wearer_sim.neuromuscular.walker import compile_now


@pytest.mark.slow
def test_the_neuromuscular_walker_is_assisted_by_the_live_graph(launch, probe, tmp_path):
    compile_now()  # so that a cold cache does not count against the launch's patience
    shipped = read_parameter_file(ROOT / "config/hip_neuromuscular.yaml")
    config, wearer = tmp_path / "config.yaml", ROOT / "config/neuromuscular_wearer.yaml"
    run = launch("hip_assist", config=write_config(config, **shipped), wearer=wearer, enable="true")
    joints = probe.collect(JointState, "/joint_states")
    probe.until(lambda: joints and abs(joints[-1].effort[0]) > 4.0, "the motors to push")
    later = probe.next(joints, 500)
    angles, torques = (np.array([getattr(m, key) for m in later]) for key in ("position", "effort"))
    assert np.ptp(angles, axis=0).min() > 0.6
    assert (torques[1:] * np.diff(angles, axis=0)).sum() > 3.0  # J: in step with the legs
    assert any("llvmlite" in each.path for each in run.node("hip_wearer").memory_maps())
    assert run.end() == 0
    assert "Traceback" not in run.output
