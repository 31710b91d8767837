"""The last line of defence, kept by whatever applies a command."""

import math
from collections.abc import Sequence


class CommandWatchdog:
    """Passes commands only while they keep coming.

    After a silence or a bad command it stays shut until it is sent a release, so a sender that
    wakes up in mid-stride cannot resume. It starts shut. A release is an empty command, or all
    zeros where `zeros_release` says that those mean no torque.
    """

    def __init__(self, timeout_s: float, joints: int, zeros_release: bool = True) -> None:
        self._timeout_s = timeout_s
        self._joints = joints
        self._zeros_release = zeros_release
        self._received_s = -math.inf
        self._command: tuple[float, ...] | None = None
        self.fault = "waiting for the supervisor"  # why it is shut; empty while open

    def receive(self, now_s: float, command: Sequence[float]) -> None:
        """`now_s` is monotonic time."""
        self.command(now_s)
        self._received_s = now_s
        if not len(command) or (self._zeros_release and not any(command)):
            self.fault, self._command = "", None
        elif len(command) != self._joints:
            self.shut(f"a command for {len(command)} joints, not {self._joints}")
        elif not math.isfinite(sum(command)):
            self.shut("a non-finite command")
        elif not self.fault:
            self._command = tuple(command)

    def shut(self, reason: str) -> None:
        self.fault, self._command = self.fault or reason, None

    def command(self, now_s: float) -> tuple[float, ...] | None:
        """What to apply now. None means no torque."""
        if now_s - self._received_s > self._timeout_s:
            self.shut("commands stopped coming")
        return self._command
