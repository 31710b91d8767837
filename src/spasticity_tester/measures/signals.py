"""A recording's ankle signals, on even time bases and in SI units."""

import math
import re
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from limbkit_core.curves import Array
from limbkit_core.errors import RecordingError
from limbkit_core.recordings.recording import Recording, Stream

ANGLE_COLUMNS = {"ankle_angle_rad": 1.0, "ankle_rad": 1.0}
_EMG = re.compile(r"emg_(\w+)_(v|mv|uv)")
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6}
_ALIASES = {"sol": "soleus", "ta": "tibialis_anterior", "tibialis": "tibialis_anterior"}
_LONGEST_GAP_S = 0.05


class Unsupported(Exception):
    """The data cannot give this measure. The message is the reason."""


@dataclass(frozen=True)
class Signal:
    name: str
    time_s: Array
    values: Array
    gaps_s: Array  # a row of start and end for each stretch that had to be filled in

    @property
    def rate_hz(self) -> float:
        return float((len(self.time_s) - 1) / (self.time_s[-1] - self.time_s[0]))

    def between(self, from_s: float, to_s: float) -> "Signal":
        rows = slice(*self.time_s.searchsorted([from_s, to_s + 1e-9]))
        inside = (self.gaps_s[:, 1] > from_s) & (self.gaps_s[:, 0] < to_s)
        return Signal(self.name, self.time_s[rows], self.values[rows], self.gaps_s[inside])

    def at(self, time_s: Array | float) -> Array:
        return np.asarray(np.interp(time_s, self.time_s, self.values))

    def defect(self) -> str:
        """Why it cannot be trusted, or nothing."""
        if len(self.values) < 10:
            return f"{self.name} has no data here"
        if not np.ptp(self.values):
            return f"{self.name} is dead"
        if len(self.gaps_s):
            return f"{self.name} has a gap at {self.gaps_s[0, 0]:.2f} s"
        return ""

    def saturated(self) -> bool:
        """A noisy signal reaches its extreme once. A clipped one sits on it."""
        changes = np.count_nonzero(np.diff(self.values[:50])) > 25
        levels = len(np.unique(self.values)) > 64
        extremes = (
            np.count_nonzero(self.values == each) for each in (self.values.min(), self.values.max())
        )
        return bool(changes and levels and max(extremes) >= 5)


def smooth(values: Array, rate_hz: float, cutoff_hz: float, derivative: int = 0) -> Array:
    """Zero-phase, 3 dB down at `cutoff_hz` at any rate, and without ringing.

    A Gaussian, which is what the thesis's repeated [¼, ½, ¼] tends to.
    """
    width = math.sqrt(math.log(2.0)) / (math.tau * cutoff_hz) * rate_hz
    result = ndimage.gaussian_filter1d(values, width, mode="nearest", truncate=5.0)
    for _ in range(derivative):
        result = np.gradient(result) * rate_hz
    return np.asarray(result)


def noise_of(values: Array) -> float:
    """The standard deviation of its white part."""
    return float(np.median(np.abs(np.diff(values, 2)))) / (0.6745 * math.sqrt(6.0))


def _signal(stream: Stream, name: str, scale: float = 1.0) -> Signal:
    time_s, values = stream.time_s, scale * stream.columns[name]
    known = np.isfinite(values)
    time_s, first = np.unique(time_s[known], return_index=True)
    if len(time_s) < 10:
        return Signal(name, np.empty(0), np.empty(0), np.empty((0, 2)))
    steps = np.diff(time_s)
    usual_s = float(steps[steps <= 3.0 * np.median(steps)].mean())
    even = np.linspace(
        time_s[0], time_s[-1], min(round(np.ptp(time_s) / usual_s) + 1, 10 * len(time_s))
    )
    long = np.flatnonzero(steps > max(_LONGEST_GAP_S, 2.5 * usual_s))
    gaps = np.column_stack([time_s[long], time_s[long + 1]])
    # Stamps that are only rounded are left alone: interpolating EMG would blur its noise.
    if len(even) == len(time_s) and np.abs(even - time_s).max() < 0.3 * usual_s:
        return Signal(name, even, values[known][first], gaps)
    return Signal(name, even, np.interp(even, time_s, values[known][first]), gaps)


@dataclass(frozen=True)
class AnkleSignals:
    angle: Signal
    torque: Signal | None  # what the person exerts, dorsiflexion positive
    emg: dict[str, Signal] = field(default_factory=dict)  # volts, by muscle

    def between(self, from_s: float, to_s: float) -> "AnkleSignals":
        emg = {muscle: each.between(from_s, to_s) for muscle, each in self.emg.items()}
        return AnkleSignals(
            self.angle.between(from_s, to_s), self.torque and self.torque.between(from_s, to_s), emg
        )


def _first(recording: Recording, scales: dict[str, float]) -> Signal | None:
    for name, scale in scales.items():
        if stream := recording.stream_with(name):
            return _signal(stream, name, scale)
    return None


def ankle_signals(recording: Recording) -> AnkleSignals:
    angle = _first(recording, ANGLE_COLUMNS)
    if angle is None or len(angle.values) < 10:
        raise recording.lacks("ankle_angle_rad of ten or more rows", "ankle_angle_rad=COLUMN:deg")
    if (span := np.ptp(np.percentile(angle.values, [1, 99]))) > 2.0:
        raise RecordingError(
            f"{recording.path}, column '{angle.name}': spans {math.degrees(span):.0f}°, too much for an"
            f" ankle. If these are degrees, give --map {angle.name}={angle.name}:deg"
        )
    emg = {}
    for stream in (*recording.streams.values(), *recording.unpacked.values()):
        for name in stream.columns:
            if match := _EMG.fullmatch(name):
                emg[_ALIASES.get(match[1], match[1])] = _signal(stream, name, _VOLTS[match[2]])
    # A bag's ankle_nm is the motor's torque, the opposite of the person's.
    return AnkleSignals(angle, _first(recording, {"ankle_torque_nm": 1.0, "ankle_nm": -1.0}), emg)
