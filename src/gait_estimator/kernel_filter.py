"""Joint velocity and acceleration without lag, from a curve learned over phase (Ronsse's filter)."""

import math

import numpy as np

from limbkit_core.curves import Array

KERNELS = 48
_WIDTH = 0.7  # standard deviation, in kernel spacings
_REACH = range(-2, 4)  # kernels further away weigh under 0.01 %
_STEPS = 64  # positions between two kernels for which the weights are tabulated


def _kernel_table() -> list[list[tuple[int, float]]]:
    """For each position around the cycle, the kernels in reach and their weights."""
    distance = (np.arange(_STEPS)[:, None] + 0.5) / _STEPS - np.array(_REACH)
    weights = np.exp(-0.5 * (distance / _WIDTH) ** 2)
    rows = (weights / weights.sum(axis=1, keepdims=True)).tolist()
    reached = ([(kernel + each) % KERNELS for each in _REACH] for kernel in range(KERNELS))
    return [list(zip(kernels, row, strict=True)) for kernels in reached for row in rows]


_TABLE = _kernel_table()


class KernelFilter:
    """Gaussian kernels over phase, each weight a locally weighted mean of the angle."""

    def __init__(self, memory_strides: float) -> None:
        self._kept = math.exp(-1.0 / memory_strides)
        self.start_from(0.0, np.zeros(1))

    def start_from(self, phase: float, last_stride: Array) -> None:
        """`last_stride` holds even samples of one cycle, the last one at `phase`."""
        phases = phase + np.arange(1 - len(last_stride), 1) / len(last_stride)
        weights = np.interp(np.arange(KERNELS) / KERNELS, phases, last_stride, period=1.0)
        self._sums: list[float] = (weights / KERNELS).tolist()
        self._masses = [1.0 / KERNELS] * KERNELS
        self._slopes = [0.0] * KERNELS
        self._bends = [0.0] * KERNELS
        self._kernel = int(phase * KERNELS)
        for i in range(KERNELS):
            self._differentiate(i)

    def step(self, phase: float, cycles: float, angle: float) -> tuple[float, float]:
        """Learn from a sample that stands for `cycles` of the stride.

        Returns the curve's first and second derivative at `phase`, per cycle.
        """
        position = int(phase * KERNELS * _STEPS)
        kernel = position // _STEPS
        while self._kernel != kernel:
            self._kernel = (self._kernel + 1) % KERNELS
            # Half a cycle away: here, where new weights meet old ones, the seam would read as slope.
            opposite = (self._kernel + KERNELS // 2) % KERNELS
            self._differentiate(opposite)
            self._sums[opposite] *= self._kept
            self._masses[opposite] *= self._kept
        sums, masses, slopes, bends = self._sums, self._masses, self._slopes, self._bends
        slope = bend = 0.0
        for i, weight in _TABLE[position]:
            mass = weight * cycles
            sums[i] += mass * angle
            masses[i] += mass
            slope += weight * slopes[i]
            bend += weight * bends[i]
        return slope, bend

    def _differentiate(self, i: int) -> None:
        sums, masses, j = self._sums, self._masses, (i + 1) % KERNELS
        before, here, after = sums[i - 1] / masses[i - 1], sums[i] / masses[i], sums[j] / masses[j]
        self._slopes[i] = (after - before) * KERNELS / 2.0
        self._bends[i] = (after - 2.0 * here + before) * KERNELS**2
