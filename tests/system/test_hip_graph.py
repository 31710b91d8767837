import os
import sys
from pathlib import Path

import pytest
from support import hip_graph_checks

from limbkit_core.ros.environment import prepare_environment


def test_through_our_runner(launch, probe, tmp_path):
    run = launch("hip_assist", config=hip_graph_checks.config(tmp_path / "config.yaml"))
    hip_graph_checks.run_all(probe)
    assert run.end() == 0
    assert "Traceback" not in run.output


def test_through_launch_testing(start, monkeypatch):
    pytest.importorskip("launch_testing", reason="ROS's launch_testing is not installed")
    here = Path(__file__).parent
    monkeypatch.setenv("PYTHONPATH", str(here.parent), prepend=os.pathsep)
    prepare_environment()
    run = start([sys.executable, "-m", "launch_testing.launch_test", here / "hip_graph_launch.py"])
    assert run.wait() == 0
    assert "test_checks" in run.output
