"""Runs hip_assist enabled and recording, and reports faults and each node's memory.

python benchmarks/soak.py [SECONDS]

The baseline is a process on each core that only sleeps, at a priority above every node's. What it
oversleeps is the computer's own stall, which no program on it could have avoided.
"""

import contextlib
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from common import node_usage, print_usage, reporting_stolen_time
from support.graph import Started, launch_command

from limbkit_core.recordings.reader import read_recording

WARM_UP_S = 40.0


def longest_stall(core, seconds):
    os.sched_setaffinity(0, {core})
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(45))
    end_s, longest_s = time.monotonic() + seconds, 0.0
    while (before_s := time.monotonic()) < end_s:
        time.sleep(0.01)
        longest_s = max(longest_s, time.monotonic() - before_s - 0.01)
    return longest_s


def watch(seconds):
    cores = os.sched_getaffinity(0)
    with ProcessPoolExecutor(len(cores)) as pool:
        return max(pool.map(longest_stall, cores, [seconds] * len(cores)))


@reporting_stolen_time()
def main(seconds):
    os.environ.setdefault("ROS_DOMAIN_ID", "26")
    with tempfile.TemporaryDirectory() as folder:
        bag = Path(folder, "bag")
        run = Started(launch_command("hip_assist", enable="true", record=bag), Path(folder, "log"))
        try:
            stall_s = watch(WARM_UP_S)
            before, stall_s, after = node_usage(run), max(stall_s, watch(seconds)), node_usage(run)
        finally:
            run.end()
        recording = read_recording(bag)
    print_usage(before, after, seconds)
    torque_s = recording.streams["/assist/torque"].time_s
    faults = [
        event
        for event in recording.safety
        if event.state == "fault" and event.time_s < torque_s[-1] - 1
    ]
    print("Faults:", [f"{event.reason} at {event.time_s - torque_s[0]:.0f} s" for event in faults])
    print(f"Longest gap between samples: {1000 * np.diff(torque_s).max():.0f} ms")
    print(f"Longest stall of the computer: {1000 * stall_s:.0f} ms")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if sys.argv[1:] else 600.0))
