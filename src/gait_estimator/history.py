"""The last few seconds of a signal and a companion, for checks that look at a whole stride."""

import numpy as np

from limbkit_core.curves import Array

_BIN_S = 0.0175  # samples are averaged over this long, so a check costs the same at any rate
_KEPT = 280  # bins: at least 4.9 s


class History:
    def __init__(self) -> None:
        self._rows = np.zeros((3, 2 * _KEPT))  # time, value, companion
        self._count = 0
        self._sums = [0.0, 0.0, 0.0]
        self._summed = 0
        self._closed_s = -np.inf

    def add(self, time_s: float, value: float, companion: float) -> bool:
        """True when this sample completed a new point."""
        sums = self._sums
        sums[0] += time_s
        sums[1] += value
        sums[2] += companion
        self._summed += 1
        if time_s - self._closed_s < _BIN_S:
            return False
        if self._count == 2 * _KEPT:
            self._rows[:, :_KEPT] = self._rows[:, _KEPT:]
            self._count = _KEPT
        self._rows[:, self._count] = [total / self._summed for total in sums]
        self._count += 1
        self._sums, self._summed, self._closed_s = [0.0, 0.0, 0.0], 0, time_s
        return True

    def rewrite_companions(self, last: float, per_second: float) -> None:
        """Make the companion a straight line that ends at `last`."""
        self._rows[2, : self._count] = last + (self.times - self.times[-1]) * per_second
        self._sums, self._summed = [0.0, 0.0, 0.0], 0

    @property
    def times(self) -> Array:
        return self._rows[0, : self._count]

    @property
    def values(self) -> Array:
        return self._rows[1, : self._count]

    @property
    def companions(self) -> Array:
        return self._rows[2, : self._count]

    def values_before_end(self, seconds: Array) -> Array:
        return np.asarray(np.interp(self.times[-1] - seconds, self.times, self.values))

    def range_over(self, seconds: float) -> float:
        recent = self.values[self.times.searchsorted(self.times[-1] - seconds) :]
        return float(recent.max() - recent.min())
