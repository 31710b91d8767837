"""The last line of defence, kept by whatever applies a command."""

import math
from collections.abc import Sequence


class CommandWatchdog:
    """Passes commands only while they keep coming.

    After a silence or a bad command it stays shut until it is sent a release (all zeros, or
    nothing), so a sender that wakes up in mid-stride cannot resume. It starts shut.
    """

    def __init__(self, timeout_s: float, joints: int) -> None:
        self._timeout_s = timeout_s
        self._joints = joints
        self._received_s = -math.inf
        self._open = False
        self._command: tuple[float, ...] | None = None

    def receive(self, now_s: float, command: Sequence[float]) -> None:
        """`now_s` is monotonic time."""
        self.command(now_s)
        self._received_s = now_s
        if not any(command):
            self._open, self._command = True, None
        elif self._open and len(command) == self._joints and math.isfinite(sum(command)):
            self._command = tuple(command)
        else:
            self.shut()

    def shut(self) -> None:
        self._open, self._command = False, None

    def command(self, now_s: float) -> tuple[float, ...] | None:
        """What to apply now. None means no torque."""
        if now_s - self._received_s > self._timeout_s:
            self.shut()
        return self._command
