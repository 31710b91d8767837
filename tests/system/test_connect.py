"""`limbkit.connect()` on a running graph."""

import math
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest
from support.graph import WALKING, alive, limbkit_command, write_config
from support.helpers import wait_for

import limbkit as api

# Its own rclpy must go on working, and it ends without closing its connection.
BESIDE_RCLPY = """
import os, signal, rclpy, limbkit
from limbkit_core.ros.environment import prepare_environment
from sensor_msgs.msg import JointState
prepare_environment()
rclpy.init()
node, heard = rclpy.create_node("mine"), []
node.create_subscription(JointState, "/joint_states", heard.append, 1)
before = dict(os.environ), signal.getsignal(signal.SIGINT)
with limbkit.connect(30) as graph:
    graph.set("torque_lookup", "scale", 0.25)
graph.stop()  # though it is closed
assert before == (dict(os.environ), signal.getsignal(signal.SIGINT))
while not heard:
    rclpy.spin_once(node)
kept = limbkit.connect(30)
print(kept._server._process.pid, flush=True)
os._exit(0)
"""


def latest_once(graph, what, condition):
    def met():
        try:
            return condition(now := graph.latest()) and now
        except (KeyError, api.LimbkitError):  # the graph is still starting
            return False

    return wait_for(met, what)


@pytest.mark.parametrize("compose", [pytest.param("false", marks=pytest.mark.slow), "true"])
def test_a_program_tunes_marks_reads_and_stops_a_run(launch, limbkit, tmp_path, compose):
    config, bag = write_config(tmp_path / "c.yaml", hip_wearer=WALKING), tmp_path / "bag"
    run = launch("hip_assist", config=config, record=bag, enable="true", compose=compose)
    with api.connect(timeout_s=60) as graph:
        now = latest_once(graph, "torque", lambda now: abs(now["hip_left_nm"]) > 0.5)
        assert (now["safety_state"], now["locked"]) == ("enabled", True)
        assert 0.0 <= now["phase_left"] < 1.0
        assert graph.latest()["time_s"] >= now["time_s"]
        assert math.hypot(*(graph.latest("/imu/data")[f"accel_{a}_mps2"] for a in "xyz")) > 5.0

        graph.mark("condition B")
        graph.set(scale=np.float32(0.5))
        for call, message in [
            (lambda: graph.set(scal=1), "did you mean 'scale'"),
            (lambda: graph.set("torque_lokup", scale=1), "did you mean 'torque_lookup'"),
            (lambda: graph.set("torque_lookup", scale=1, phase_shift=99), "phase_shift must be"),
            (lambda: graph.set("psao", "method", "afo"), "read-only"),
            (lambda: graph.set(max_torque_nm=1), "safety_supervisor and torque_lookup; say which"),
            (lambda: graph.set(scale=object()), "is not a number"),
            (lambda: graph.set("scale"), "set takes a node, a name and a value"),
            (lambda: graph.latest("/gait/phas"), "did you mean '/gait/phase'"),
        ]:
            with pytest.raises(api.LimbkitError, match=message):
                call()
        assert limbkit("param", "torque_lookup", "scale", "--json").json["value"] == 0.5

        with graph._turn:  # as while another thread waits for an answer
            (stopper := threading.Thread(target=graph.stop)).start()
            stopper.join()
        latest_once(graph, "the stop", lambda now: now["safety_reason"] == "stopped on request")
        latest_once(graph, "no torque", lambda now: now["hip_left_nm"] == now["hip_right_nm"] == 0)

        own = [sys.executable, "-c", BESIDE_RCLPY]
        left = int(subprocess.check_output(own, timeout=120).split()[-1])
        wait_for(lambda: not (psutil.pid_exists(left) and alive(psutil.Process(left))), "its end")
        assert limbkit("param", "torque_lookup", "scale", "--json").json["value"] == 0.25

        run.end()
        with pytest.raises(api.LimbkitError, match="has it ended"):
            wait_for(lambda: not graph.latest(), "the values to grow old")
    with pytest.raises(api.LimbkitError, match="is closed"):
        graph.latest()
    assert [each.text for each in api.read(bag).marks] == ["condition B"]


@pytest.mark.slow
def test_a_node_that_is_held_up_is_not_called_absent(launch, start, probe, tmp_path):
    run = launch("hip_assist", config=write_config(tmp_path / "c.yaml"))
    wait_for(lambda: "Every node is ready" in run.output, "the graph")
    (node := run.node("torque_lookup")).suspend()
    try:
        asking = start(limbkit_command("param", "torque_lookup", "scale"))
        probe.until(lambda: any("_cli_" in each for each in probe.node.get_node_names()), "it")
        time.sleep(2.5)  # longer than a mere listing waits for another node
    finally:
        node.resume()
    assert asking.process.wait(60) == 0, asking.output


def test_without_a_graph_it_names_the_domain_and_leaves_no_process(domain):
    before = psutil.Process().children()
    with pytest.raises(api.LimbkitError, match=f"domain {domain}; is it running"):
        api.connect(timeout_s=0.1)
    assert psutil.Process().children() == before
