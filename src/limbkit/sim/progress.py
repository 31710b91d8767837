"""The progress of long work, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Progress = Callable[[str, int, int], object]  # a stage, how much of it is done, and its whole

_LINE_EVERY_S = 10.0


@contextmanager
def shown_progress() -> Iterator[Progress]:
    """A bar for each stage on a terminal. In a log, a line now and then."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn
    from rich.progress import Progress as Bars

    bars = Bars(
        *Bars.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True),
        transient=True, disable=not sys.stderr.isatty(), redirect_stdout=False,
    )  # fmt: skip
    tasks: dict[str, Any] = {}
    printed_s = time.monotonic()

    def show(stage: str, done: int, total: int) -> None:
        nonlocal printed_s
        if stage not in tasks:
            tasks[stage] = bars.add_task(stage, total=total)
        bars.update(tasks[stage], completed=done)
        if bars.disable and (done == total or time.monotonic() - printed_s > _LINE_EVERY_S):
            printed_s = time.monotonic()
            print(f"{stage}: {done} of {total}", file=sys.stderr)

    if bars.disable:
        yield show
    else:
        with bars:
            yield show
