"""The launcher's exit status, when a node fails only as the run ends."""

import sys

import pytest
import yaml
from support.graph import either_runner
from support.helpers import wait_for
from support.walking import ROOT

from limbkit.launching.runner import is_part_of_the_end

STAGE = """
import os, signal
from limbkit import Stage
from limbkit_core.errors import LimbkitError

def fail(error):
    raise error

class Writer(Stage):
    def __init__(self, settings):
        super().__init__(settings)
        os.write(1, b"waiting\\n")

    def close(self):
        {closing}
"""


@pytest.fixture
def launch_node(launch, tmp_path):
    def run(own_runner, **node):
        actions = [{"node": {"output": "screen", **node}}]
        (file := tmp_path / "x.launch.yaml").write_text(yaml.safe_dump({"launch": actions}))
        started = launch(file, own_runner=own_runner)
        wait_for(lambda: "waiting" in started.output, "the node")
        return started

    return run


@either_runner
@pytest.mark.parametrize(
    ("closing", "status"),
    [
        ("os.kill(os.getpid(), signal.SIGKILL)", 1),  # as one that was killed a moment before
        ("fail(OSError('no room'))", 1),
        ("fail(LimbkitError('no such folder'))", 2),
        ("signal.signal(2, signal.SIG_DFL); os.kill(os.getpid(), 2)", 0),  # as one that is starting
    ],
)
def test_a_node_that_fails_as_it_closes_counts(launch_node, tmp_path, own_runner, closing, status):
    (file := tmp_path / "writer.py").write_text(STAGE.format(closing=closing))
    stage = {"name": "stage", "value": f"{file}:Writer", "type": "str"}
    run = launch_node(own_runner, pkg="limbkit_core", exec="stage", name="writer", param=[stage])
    assert run.end() == status
    assert ("died" in run.output) == (status == 1) or not own_runner


@either_runner
def test_another_programs_node_may_end_untidily(launch_node, tmp_path, monkeypatch, own_runner):
    (index := tmp_path / "share/ament_index/resource_index/packages").mkdir(parents=True)
    (index / "theirs").touch()
    (program := tmp_path / "lib/theirs/node").parent.mkdir(parents=True)
    program.write_text(
        f"#!{sys.executable}\nimport signal, sys\n"
        "signal.signal(signal.SIGINT, lambda *_: sys.exit('shut down twice'))\n"
        "print('waiting', flush=True)\nsignal.pause()\n"
    )
    program.chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=":")
    run = launch_node(own_runner, pkg="theirs", exec="node")
    assert run.end() == 0
    assert "shut down twice" in run.output


def test_every_node_of_ours_answers_for_its_end_unless_it_runs_another_program():
    modules = [*ROOT.glob("src/*/nodes/[a-z]*.py"), *ROOT.glob("src/*/stages/[a-z]*.py")]
    excused = {
        each.stem
        for each in modules
        if is_part_of_the_end([f"/opt/lib/{each.parents[1].name}/{each.stem}", "--ros-args"], 1)
    }
    assert excused == {"viewer", "ros2_control_node"}
