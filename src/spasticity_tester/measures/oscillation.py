"""Clonus and other oscillation: four or more evenly spaced beats."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from limbkit_core.curves import Array
from spasticity_tester.measures.signals import smooth

CLONUS_HZ = (4.0, 9.0)
_BAND_HZ = (1.5, 12.0)
_FEWEST_BEATS = 4
_UNEVEN = 0.2
_CONVINCING_BEATS, _CONVINCING_SHARE = 8, 0.6


class Rhythm(NamedTuple):
    frequency_hz: float
    beats: int


def find_rhythm(time_s: Array, values: Array, from_s: float, least: float) -> Rhythm | None:
    """Beats must stand out by `least`, and by much more than anything before `from_s`."""
    rate_hz = (len(time_s) - 1) / (time_s[-1] - time_s[0])
    # Gaussians do not ring, so one twitch or step cannot look like several beats.
    band = smooth(values, rate_hz, 9.0) - smooth(values, rate_hz, 1.0)
    wobble = smooth(values, rate_hz, 9.0) - smooth(values, rate_hz, 4.0)
    noise = 1.5 * float(np.median(np.abs(wobble[time_s < from_s]))) if time_s[0] < from_s else 0.0
    after = time_s >= from_s
    peaks, found = signal.find_peaks(
        band[after], prominence=max(least, 10.0 * noise), distance=max(rate_hz / _BAND_HZ[1], 1)
    )
    if len(peaks) < _FEWEST_BEATS:
        return None
    sizes = found["prominences"]
    intervals = np.diff(time_s[after][peaks[sizes > 0.15 * np.sort(sizes)[-_FEWEST_BEATS]]])
    best: Array = intervals[:0]
    for first in range(len(intervals)):
        run = intervals[first:]
        usual = np.median(run[: _FEWEST_BEATS - 1])
        run = run[: int(np.append(np.abs(run / usual - 1.0) > _UNEVEN, True).argmax())]
        best = run if len(run) > len(best) else best
    if len(best) < _FEWEST_BEATS - 1 or not _BAND_HZ[0] <= 1.0 / best.mean() <= _BAND_HZ[1]:
        return None
    # Among many random peaks, some four are evenly spaced by chance.
    if len(best) + 1 < _CONVINCING_BEATS and len(best) < _CONVINCING_SHARE * len(intervals):
        return None
    return Rhythm(float(1.0 / best.mean()), len(best) + 1)
