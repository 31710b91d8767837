"""The whole-graph checks under launch_testing. test_hip_graph.py runs this file."""

import tempfile
import unittest
from pathlib import Path

import launch
import launch_testing
from support import hip_graph_checks
from support.graph import Probe

from limbkit.launching.plan import find_launch_file
from limbkit.launching.ros_launch import include

_FOLDER = tempfile.TemporaryDirectory()


def generate_test_description():
    config = hip_graph_checks.config(Path(_FOLDER.name, "config.yaml"))
    graph = include(find_launch_file("hip_assist"), {"config": str(config)})
    return launch.LaunchDescription([graph, launch_testing.actions.ReadyToTest()])


class Running(unittest.TestCase):
    def test_checks(self):
        probe = Probe()
        self.addCleanup(probe.close)
        hip_graph_checks.run_all(probe)


@launch_testing.post_shutdown_test()
class Ended(unittest.TestCase):
    def test_every_node_ended_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
