"""Runs a plan's processes where ROS's launch is not installed, and leaves none behind."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence

from limbkit.launching.plan import Plan, Process
from limbkit_core.errors import BAD_INPUT_STATUS
from limbkit_core.ros.environment import end_with_parent
from limbkit_core.ros.launcher import LAUNCHER_VARIABLE, PULSE_S

_ESCALATION = ((signal.SIGINT, 5.0), (signal.SIGTERM, 2.0), (signal.SIGKILL, 2.0))
_ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# limbkit's executables, but for the two that run another program.
_OWN_NODE = re.compile(
    r".*/lib/(limbkit|limbkit_core|emg_torque|gait_estimator|hw_drivers|safety_supervisor"
    r"|spasticity_tester|torque_generator|wearer_sim)/(?!viewer$|ros2_control_node$)\w+"
)


def launch_status(node_status: int) -> int:
    """The launcher's exit status, given a node's."""
    return node_status if node_status in (0, BAD_INPUT_STATUS) else 1


def is_part_of_the_end(command: Sequence[str], node_status: int) -> bool:
    """Whether this status is no failure, in a process that has been asked to end."""
    # A node that is still starting dies of the signal. Other programs often end untidily.
    return -node_status in _ENDINGS or not any(map(_OWN_NODE.fullmatch, command))


def _judge(process: Process, code: int, ending: bool) -> int:
    if ending and is_part_of_the_end(process.command, code):
        return 0
    if code not in (0, BAD_INPUT_STATUS):
        with contextlib.suppress(OSError):  # the terminal may be gone
            print(f"limbkit: {process.name} died with status {code}", file=sys.stderr)
    return launch_status(code)


@contextlib.contextmanager
def _caught_signals() -> Iterator[list[int]]:
    caught: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in _ENDINGS
    }
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _in_child() -> None:
    # A group of its own, so that Ctrl-C reaches it once, from here, and its children end with it.
    os.setpgid(0, 0)
    end_with_parent()


def run_plan(plan: Plan) -> int:
    """Until a signal, a node that ends the launch, or a node that refuses its input.

    Any other node may die without ending the rest: the supervisor then keeps the motors off, and
    the recorder keeps the evidence.
    """
    running: dict[subprocess.Popen[bytes], Process] = {}
    statuses, over = [0], False
    with _caught_signals() as caught:
        try:
            for process in plan.processes:
                environment = {
                    **os.environ,
                    **process.environment,
                    LAUNCHER_VARIABLE: str(os.getpid()),
                }
                child = subprocess.Popen(
                    process.command, env=environment, stdin=subprocess.DEVNULL, preexec_fn=_in_child
                )
                running[child] = process
            while running and not (caught or over):
                time.sleep(PULSE_S)
                for child in [child for child in running if child.poll() is not None]:
                    process, code = running.pop(child), child.returncode
                    statuses.append(_judge(process, code, ending=bool(caught)))
                    over = over or process.ends_launch or code == BAD_INPUT_STATUS
        finally:
            _end(list(running))
        # The recorder closes its bag only now, and a node may have died since the last look.
        for child, process in running.items():
            code = -signal.SIGKILL if child.returncode is None else child.returncode
            statuses.append(_judge(process, code, ending=True))
    return max(statuses)


def _end(children: list["subprocess.Popen[bytes]"]) -> None:
    for number, patience_s in _ESCALATION:
        for child in children:
            if child.poll() is None:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(child.pid, number)
                    os.killpg(child.pid, signal.SIGCONT)  # a stopped process hears nothing
        deadline = time.monotonic() + patience_s
        for child in children:
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(max(deadline - time.monotonic(), 0.0))
