"""What `limbkit demo` shows besides its live walk: other controllers, and a whole study."""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from limbkit_core.errors import LimbkitError, missing_extra
from limbkit_core.files import shared_file
from limbkit_core.reporting.text import table_text, working
from limbkit_core.ros.environment import end_with_parent

_CONTROLLERS = {
    "torque_lookup": "follows the phase and the activity",
    "moment": "gives a share of the wearer's own moment",
    "delayed_feedback": "follows the hips' angles, a little late",
}
_ACTIVITIES = ("level", "up", "down")
_PEOPLE = 16  # which finds a saving of three quarters of its spread four times in five


def controllers_compared(bag: Path) -> str:
    from limbkit.gait.analysis import analyze_gait

    rows = [["Controller", *_ACTIVITIES, ""]]
    for name, what in _CONTROLLERS.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # such as that the simulated wearer has no mass
            found = analyze_gait(bag, controller=name).summary["recordings"][0]["activities"]
        powers = (found.get(activity, {}).get("power_w") for activity in _ACTIVITIES)
        rows.append([name, *("" if each is None else f"{each:.1f}" for each in powers), what])
    return table_text("The same walk through three controllers: mean power for each leg, W", rows)


def _in_the_background() -> None:
    end_with_parent()
    os.nice(19)


@contextmanager
def rehearsal(folder: Path) -> Iterator[Callable[[], str]]:
    """Begins a simulated study. Yields a function that waits for it, and gives its result."""
    if not find_spec("statsmodels"):
        yield lambda: missing_extra("The demo's study", "statsmodels", "study")
        return
    protocol, report = shared_file("limbkit", "config/demo_study.yaml"), folder / "study.html"
    options = [f"--people={_PEOPLE}", f"--folder={folder / 'study'}", f"--report={report}"]
    command = [sys.executable, "-m", "limbkit", "study", "simulate", str(protocol), *options]
    with (
        tempfile.TemporaryFile("w+") as said,
        subprocess.Popen(
            command, stdout=said, stderr=subprocess.PIPE, text=True, preexec_fn=_in_the_background
        ) as study,
    ):

        def result() -> str:
            with working("Finishing the simulated study"):
                trouble = study.communicate()[1]
            if study.returncode:
                raise LimbkitError(f"the demo's study failed: {trouble.strip()}")
            said.seek(0)
            title, _, outcome, finding, *_ = said.read().splitlines()
            return "\n".join([title, outcome, finding, f"Report: {report}"])

        try:
            yield result
        finally:
            study.terminate()
