"""Feeds each parser damaged input, and prints every distinct failure with its seed."""

import argparse
import faulthandler
import random
import sys
import tempfile
import time
import traceback
from pathlib import Path

from common import print_table
from support.fuzzing import TARGETS


def fuzz(name, first_seed, seconds):
    """The number of cases, the slowest one's CPU time, and the places that failed."""
    failures, seed, slowest = set(), first_seed, 0.0
    with tempfile.TemporaryDirectory() as folder:
        target, end = TARGETS[name](Path(folder)), time.monotonic() + seconds
        while time.monotonic() < end:
            faulthandler.dump_traceback_later(120.0, exit=True)  # a hang
            started = time.process_time()
            try:
                target(random.Random(seed))
            except Exception as error:
                frames = traceback.extract_tb(error.__traceback__)
                ours = [each for each in frames if "site-packages" not in each.filename][-1]
                if (place := f"{Path(ours.filename).name}:{ours.lineno}") not in failures:
                    print(f"{name}, seed {seed}, {place}: {error!r:.200}", file=sys.stderr)
                failures.add(place)
            slowest, seed = max(slowest, time.process_time() - started), seed + 1
    return [name, seed - first_seed, slowest, len(failures)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", default=list(TARGETS), help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=float, default=3.0, help="for each target")
    parser.add_argument("--seed", type=int, default=0, help="of the first case")
    arguments = parser.parse_args()
    rows = [fuzz(name, arguments.seed, arguments.seconds) for name in arguments.targets]
    print_table(["Target", "Cases", "Slowest, s", "Failures"], rows)
    sys.exit(any(row[-1] for row in rows))
