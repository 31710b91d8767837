"""Ends a process that has joined a graph, without taking its node apart.

Fast DDS 2.14 can deadlock in the processes that hear of a publisher's removal, the supervisor among
them. A lease that runs out does them no harm. Taking a node apart is also slow work for a real-time
priority.
"""

import contextlib
import os
import sys
from collections.abc import Callable
from typing import NoReturn

_kept: list[object] | None = None  # from the garbage collector; a list only in run_program


def keep(*things: object) -> bool:
    """Hold these until the process ends. False in a user's own program, which must clean up."""
    if _kept is not None:
        _kept.extend(things)
    return _kept is not None


def run_program(program: Callable[[], int]) -> NoReturn:
    """`program` gives the exit status."""
    global _kept
    _kept = []
    status = program()
    if not _kept:
        sys.exit(status)
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(status)
