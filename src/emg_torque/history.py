"""The recent past of the inputs, at fixed lags: for a whole recording, and sample by sample.

Both interpolate between samples by their stamps, so a model works at any rate. Before the first
sample, and before the first after a long gap, that sample stands in for the past.
"""

import math
from collections.abc import Sequence

import numpy as np

from limbkit_core.constants import LONGEST_GAP_S
from limbkit_core.curves import Array

_KEPT = 512  # samples: seconds of them at 100 Hz


def windows(time_s: Array, values: Array, lags_s: Array) -> Array:
    """Indexed by sample, lag and input. NaN for a sample that lacks an input."""
    result = np.full((len(time_s), len(lags_s), values.shape[1]), np.nan)
    whole = np.flatnonzero(np.isfinite(values).all(axis=1))
    for run in np.split(whole, np.flatnonzero(np.diff(time_s[whole]) > LONGEST_GAP_S) + 1):
        if len(run):
            times = time_s[run] - time_s[run[0]]
            at = np.interp(times - lags_s[:, None], times, np.arange(len(run))).T
            before, own = at.astype(int), values[run]
            steps = np.diff(own, axis=0, append=own[-1:])
            result[run] = own[before] + (at - before)[:, :, None] * steps[before]
    return result


class History:
    """Keeps each sample with the slope that led to it, so that a window is one look-up."""

    def __init__(self, lags_s: Array, inputs: int) -> None:
        self._lags_s = lags_s
        self._times = np.full(2 * _KEPT, np.inf)  # since the run's first, to keep their precision
        self._values, self._slopes = np.zeros((2, 2 * _KEPT, inputs))
        self._count = 0
        self._first_s = self._last_s = -math.inf

    def step(self, time_s: float, values: Sequence[float]) -> Array | None:
        """The window of this sample, or None if it lacks an input or is not the newest."""
        elapsed_s, times, at = time_s - self._last_s, self._times, self._count
        if not (elapsed_s > 0.0 and math.isfinite(sum(values))):
            return None
        if elapsed_s > LONGEST_GAP_S:
            self._first_s, times[:], at = time_s, np.inf, 0
        elif at == 2 * _KEPT:
            for each in (times, self._values, self._slopes):
                each[:_KEPT] = each[_KEPT:]
            times[_KEPT:], at = np.inf, _KEPT
        self._last_s, self._count = time_s, at + 1
        times[at] = now_s = time_s - self._first_s
        self._values[at] = values
        self._slopes[at] = (self._values[at] - self._values[at - 1]) / elapsed_s if at else 0.0
        wanted_s = now_s - self._lags_s
        after = times.searchsorted(wanted_s)
        wanted_s -= times[after]
        window: Array = self._slopes.take(after, 0)
        window *= wanted_s[:, None]
        window += self._values.take(after, 0)
        return window
