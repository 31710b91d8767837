"""A robot and a laptop, as two network namespaces joined by a cable that reaches nothing else."""

import ctypes
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.graph import WALKING, launch_command, limbkit_command, write_config
from support.helpers import wait_for
from support.walking import ROOT

from limbkit_core.recordings.reader import read_recording

pyroute2 = pytest.importorskip("pyroute2")
SHARED_DOMAIN = 7


class Computer:
    def __init__(self, start):
        if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
            pytest.skip("making a network namespace needs root")
        self._start = start
        self.pid = start(["unshare", "--net", "sleep", "infinity"]).process.pid
        self.namespace = f"/proc/{self.pid}/ns/net"
        wait_for(lambda: not os.path.samefile(self.namespace, "/proc/self/ns/net"), "a namespace")

    def configure(self, action):
        """From a thread. pyroute2's netns= forks, and a fork of a process with DDS in it can hang."""

        def inside():
            with open(self.namespace) as namespace:
                assert ctypes.CDLL(None).setns(namespace.fileno(), 0) == 0
            with pyroute2.IPRoute() as links:
                return action(links)

        with ThreadPoolExecutor(1) as thread:
            return thread.submit(inside).result()

    def set(self, name, state):
        self.configure(lambda links: links.link("set", ifname=name, state=state))

    def plug_in(self, address, name="cable"):
        def give_address(links):
            [cable] = links.link_lookup(ifname=name)
            links.addr("add", index=cable, address=address, prefixlen=24)

        self.configure(give_address)
        self.set("lo", "up")
        self.set(name, "up")

    def lay_cable(self, other, name="cable"):
        far_end = {"ifname": "cable", "net_ns_pid": other.pid}
        self.configure(lambda links: links.link("add", ifname=name, kind="veth", peer=far_end))

    def has_carrier(self):
        [cable] = self.configure(lambda links: list(links.link("get", ifname="cable")))
        return cable.get("operstate") == "UP"

    def run(self, command, **variables):
        settings = [f"{name}={value}" for name, value in variables.items()]
        return self._start(["nsenter", f"--net={self.namespace}", "env", *settings, *command])

    def watch(self, domain, report, **variables):
        """A function that gives the latest that this computer has seen."""
        script = [sys.executable, ROOT / "tests/support/laptop.py", report]
        self.run(script, LIMBKIT_NETWORK="true", ROS_DOMAIN_ID=domain, **variables)
        wait_for(report.exists, "the laptop")
        return lambda: json.loads(report.read_text())


@pytest.fixture
def computers(start):
    robot, laptop = Computer(start), Computer(start)
    robot.lay_cable(laptop)
    robot.plug_in("192.0.2.1")
    laptop.plug_in("192.0.2.2")
    # The kernel takes up to a second over that, and DDS looks at the interfaces only when it starts.
    wait_for(lambda: robot.has_carrier() and laptop.has_carrier(), "the link")
    return robot, laptop


def assist(robot, folder, **arguments):
    config = write_config(folder / "config.yaml", hip_wearer=WALKING)
    return robot.run(
        launch_command(
            "hip_assist", enable="true", config=config, record=folder / "bag", **arguments
        )
    )


def cut_and_mend(laptop, seen):
    wait_for(lambda: seen()["state"] == "enabled" and seen()["samples"] > 100, "the robot")
    laptop.set("cable", "down")
    wait_for(lambda: not seen()["publishers"], "the laptop to give the robot up")
    samples = seen()["samples"]
    laptop.set("cable", "up")
    wait_for(lambda: seen()["samples"] > samples + 200, "the robot to be back")
    assert seen()["state"] == "enabled"


def assert_undisturbed(bag):
    """A publisher that waited for the lost laptop would do so for seconds."""
    recording = read_recording(bag)
    assert [event.state for event in recording.safety[:2]] == ["disabled", "enabled"]
    assert np.diff(recording.streams["/assist/torque"].time_s).max() < 0.5


def test_a_shared_robot_is_seen_but_cannot_be_commanded_or_disturbed(computers, domain, tmp_path):
    robot, laptop = computers
    run = assist(robot, tmp_path, share=SHARED_DOMAIN)
    seen = laptop.watch(SHARED_DOMAIN, tmp_path / "shared.json")
    in_its_own_domain = laptop.watch(domain, tmp_path / "own.json")
    cut_and_mend(laptop, seen)
    assert "/diagnostics" in seen()["topics"]
    assert "/effort_controller/commands" not in seen()["topics"]
    assert not [name for name in seen()["services"] if "get_type_description" not in name]
    assert in_its_own_domain()["samples"] == 0
    assert "/safety/enable" not in in_its_own_domain()["services"]
    children = run.children()
    assert run.end() == 0
    assert not any(child.is_running() for child in children)
    assert_undisturbed(tmp_path / "bag")


@pytest.mark.slow
def test_on_the_network_a_laptop_can_command_and_a_cut_link_disturbs_nothing(
    computers, domain, tmp_path
):
    robot, laptop = computers
    run = assist(robot, tmp_path, network="true")
    seen = laptop.watch(domain, tmp_path / "seen.json")
    cut_and_mend(laptop, seen)
    assert laptop.run(limbkit_command("safety", "stop"), LIMBKIT_NETWORK="true").wait() == 0
    wait_for(lambda: seen()["state"] == "fault", "the stop")
    assert run.end() == 0
    assert_undisturbed(tmp_path / "bag")


@pytest.mark.slow
@pytest.mark.usefixtures("domain")
def test_where_multicast_does_not_pass_the_robot_is_found_by_its_address(start, tmp_path):
    router, robot, laptop = Computer(start), Computer(start), Computer(start)
    for computer, name, net in ((robot, "robot", "192.0.2"), (laptop, "laptop", "198.51.100")):
        router.lay_cable(computer, name)
        router.plug_in(f"{net}.254", name)
        computer.plug_in(f"{net}.1")
        wait_for(computer.has_carrier, "the link")
        computer.configure(lambda links, net=net: links.route("add", gateway=f"{net}.254"))
    assert router.run(["sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward"]).wait() == 0
    assist(robot, tmp_path, share=SHARED_DOMAIN)
    unaided = laptop.watch(SHARED_DOMAIN, tmp_path / "unaided.json")
    seen = laptop.watch(SHARED_DOMAIN, tmp_path / "seen.json", ROS_STATIC_PEERS="192.0.2.1")
    wait_for(lambda: seen()["state"] == "enabled" and seen()["samples"] > 400, "the robot")
    assert unaided()["samples"] == 0


def test_sharing_in_the_robots_own_domain_is_refused(computers, domain):
    run = computers[0].run(launch_command("prosthesis_phase", share=domain))
    assert run.wait() == 2
    assert "own ROS_DOMAIN_ID" in run.output
