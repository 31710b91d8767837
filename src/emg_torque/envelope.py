"""Raw EMG to its envelope. Causal, and the same numbers in blocks of any size."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from emg_torque.node_settings import EnvelopeSettings
from limbkit_core.curves import Array
from limbkit_core.errors import SettingError

ENVELOPE_HZ = 100.0
LOWEST_RATE_HZ = 190.0  # the slowest boards sample at 200 Hz
_BELOW_NYQUIST = 0.45
_NOTCH_WIDTH_HZ = 2.0
_MAINS_HARMONICS = (1, 2, 3)


class Thinner:
    """Picks the first sample of each 10 ms, by its stamp, so that a lost block shifts nothing."""

    def __init__(self) -> None:
        self._tick = -np.inf

    def pick(self, time_s: Array) -> NDArray[np.bool_]:
        # The offset keeps round stamps away from the boundary, where rounding would decide.
        ticks = np.maximum.accumulate(np.append(self._tick, np.floor(time_s * ENVELOPE_HZ + 0.013)))
        self._tick = ticks[-1]
        return np.asarray(np.diff(ticks) > 0.0)


class EnvelopeFilter:
    """Offset removal, band-pass, mains notch, rectification and low-pass."""

    def __init__(self, settings: EnvelopeSettings, rate_hz: float, channels: int) -> None:
        rate_hz = float(f"{rate_hz:.4g}")  # so that a rate read from stamps gives the same filter
        top_hz = _BELOW_NYQUIST * rate_hz
        if not (rate_hz >= LOWEST_RATE_HZ and settings.band_low_hz < top_hz < np.inf):
            raise SettingError(
                f"raw EMG at {rate_hz:g} Hz is too slow: it needs 200 Hz or more, and over twice"
                " band_low_hz"
            )
        band = (settings.band_low_hz, min(settings.band_high_hz, top_hz))
        sections = [signal.butter(2, band, "bandpass", fs=rate_hz, output="sos")]
        for harmonic in _MAINS_HARMONICS:
            if 0.0 < (hz := harmonic * settings.mains_hz) < top_hz:
                sections.append(np.concatenate(signal.iirnotch(hz, hz / _NOTCH_WIDTH_HZ, rate_hz)))
        self._clean = np.vstack(sections)
        self._smooth = signal.butter(2, settings.low_pass_hz, fs=rate_hz, output="sos")
        self._clean_state = np.zeros((len(self._clean), 2, channels))
        self._smooth_state = np.zeros((len(self._smooth), 2, channels))
        self._offset = np.full(channels, np.nan)
        self._last = np.zeros(channels)

    def step(self, volts: Array) -> Array:
        """A row for each sample, a column for each muscle. A missing sample stays missing."""
        if not len(volts):
            return volts
        present = np.isfinite(volts)
        columns = np.arange(volts.shape[1])
        # The band-pass removes any offset, but would ring at the start unless it begins from zero.
        first = np.where(present.any(axis=0), volts[present.argmax(axis=0), columns], np.nan)
        self._offset = np.where(np.isnan(self._offset), first, self._offset)
        centred = volts - self._offset
        if not present.all():
            rows = np.maximum.accumulate(present * np.arange(1, len(volts) + 1)[:, None])
            centred = np.vstack([self._last, centred])[rows, columns]
        self._last = centred[-1]
        clean, self._clean_state = signal.sosfilt(self._clean, centred, 0, self._clean_state)
        smooth, self._smooth_state = signal.sosfilt(self._smooth, abs(clean), 0, self._smooth_state)
        return np.where(present, smooth, np.nan)
