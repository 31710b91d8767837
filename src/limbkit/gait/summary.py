"""A gait result in numbers: its scores against the recording's labels, and the work it does."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from gait_estimator import scoring
from limbkit.gait.result import GaitResult, Leg
from limbkit_core.curves import Array

_FADE_IN_STRIDES = 2


def steady_strides(result: GaitResult, leg: Leg) -> list[slice]:
    """Strides of the estimated phase that are locked throughout, as were the two before."""
    starts = (np.flatnonzero(np.diff(leg.phase) < -0.5) + 1).tolist()
    strides, locked_for = [], 0
    for start, end in pairwise(starts):
        locked_for = locked_for + 1 if result.locked[start : end + 1].all() else 0
        if locked_for > _FADE_IN_STRIDES:
            strides.append(slice(start, end + 1))
    return strides


def stride_work(result: GaitResult, leg: Leg) -> Array:
    """Joules that the torque does on the measured angle, in each steady stride."""
    works = []
    for stride in steady_strides(result, leg):
        torque, angle = leg.torque[stride], leg.angle[stride]
        known = np.isfinite(torque + angle)
        if known.sum() > 1:
            works.append(float(torque[known][:-1] @ np.diff(angle[known])))
    return np.array(works)


def _mean(values: Array) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None


def _rms(values: Array) -> float | None:
    mean = _mean(values**2)
    return None if mean is None else math.sqrt(mean)


def _leg_summary(result: GaitResult, leg: Leg) -> dict[str, Any]:
    error = scoring.phase_error(leg.phase, leg.truth)
    timing = scoring.phase_error(scoring.stride_timing_phase(result.time_s, leg.strikes), leg.truth)
    work = stride_work(result, leg)
    torque = np.abs(leg.torque[np.isfinite(leg.torque)])
    return {
        "phase_error_pct": error and error.rms_pct,
        "phase_error_rad": error and error.rms_rad,
        "phase_offset_pct": error and error.offset_pct,
        "timing_baseline_pct": timing and timing.rms_pct,
        "scored_samples": error.samples if error else 0,
        "peak_torque_nm": float(torque.max()) if len(torque) else None,
        "steady_strides": len(steady_strides(result, leg)),
        "mean_work_j": _mean(work),
        "least_work_j": float(work.min()) if len(work) else None,
    }


def summarise(result: GaitResult) -> dict[str, Any]:
    """None marks what the recording cannot give."""
    time_s, recording = result.time_s, result.recording
    speed, slope_deg = result.terrain("speed"), np.degrees(result.terrain("slope"))
    return {
        "recording": str(recording.path),
        "method": result.method,
        "samples": len(time_s),
        "duration_s": float(time_s[-1] - time_s[0]),
        "locked_pct": 100.0 * float(result.locked.mean()),
        "locked_after_s": float(time_s[result.locked][0] - time_s[0])
        if result.locked.any()
        else None,
        "cadence_steps_per_min": _mean(60.0 * result.cadence),
        "speed_mps": _mean(speed),
        "speed_error_mps": _rms(speed - recording.label_at("speed_mps", time_s)),
        "slope_deg": _mean(slope_deg),
        "slope_error_deg": _rms(slope_deg - recording.label_at("slope_deg", time_s)),
        "legs": {side: _leg_summary(result, leg) for side, leg in result.legs.items()},
    }


_WORDING = {
    "duration_s": ("Duration", "{:.1f} s"),
    "locked_pct": ("Locked", "{:.0f} % of the time"),
    "locked_after_s": ("First locked after", "{:.1f} s"),
    "cadence_steps_per_min": ("Cadence", "{:.0f} steps/min"),
    "speed_mps": ("Speed", "{:.2f} m/s"),
    "speed_error_mps": ("Speed error, RMS", "{:.2f} m/s"),
    "slope_deg": ("Slope", "{:.1f}°"),
    "slope_error_deg": ("Slope error, RMS", "{:.1f}°"),
    "phase_error_pct": ("Phase error, RMS", "{:.2f} %"),
    "phase_error_rad": ("The same in radians", "{:.3f} rad"),
    "timing_baseline_pct": ("Error of stride timing alone", "{:.2f} %"),
    "peak_torque_nm": ("Peak torque", "{:.1f} N·m"),
    "mean_work_j": ("Work per steady stride", "{:+.2f} J"),
    "least_work_j": ("Least work in one", "{:+.2f} J"),
}


def in_words(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Label and value of each known figure, for the terminal and the report."""
    lines = []
    for key, (label, form) in _WORDING.items():
        sources = {"": summary} if key in summary else summary["legs"]
        values = [
            f"{side} {form.format(source[key])}".strip()
            for side, source in sources.items()
            if source[key] is not None
        ]
        if values:
            lines.append((label, ", ".join(values)))
    return lines


def caveats(summary: dict[str, Any]) -> list[str]:
    """Why a figure is missing."""
    notes = []
    if summary["locked_after_s"] is None:
        notes.append("No steady walking was found.")
    elif summary["slope_deg"] is None and summary["method"] != "shank":
        notes.append("Slope needs the wearer's level walking: see 'limbkit calibrate gait'.")
    if not any(leg["scored_samples"] for leg in summary["legs"].values()):
        notes.append("Phase is not scored: that needs foot load over more than six strides.")
    return notes
