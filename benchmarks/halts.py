"""How soon the stock controller's torque ends after a halt or a stumble, and what that costs.

The walks are real. Each halt or stumble is made by holding their angles, so those are simulated.
"""

import copy
import math
import random
import warnings
from collections import defaultdict

import numpy as np
from common import DATA, print_table

from gait_estimator.hips.hip_phase import HipPhase, HipPhaseSettings
from limbkit.gait import inputs
from torque_generator.assistance import Assistance, AssistanceSettings
from torque_generator.interruption import Interruption

GROUPS = {
    "Treadmill": ("walking/moore_*", "walking/wang_*", "walking/wbds_*"),
    "Level ground, ramp and stairs": ("everyday/circuit_*_ccw*",),
    "A stroke survivor": ("everyday/stroke_hips_*",),
    "Parkinson's disease": ("everyday/parkinson_*",),
    "Another hip exoskeleton": ("other_labs/leo_*_walk*",),
    "Thigh IMUs, overground": ("everyday/overground_*",),
}
FELT_NM, WATCHED_S, EVERY_S = 1.0, 0.8, 3.0
CAUGHT = "A leg is caught in its swing"
# The sensor's noise in rad, and the time constant with which the leg comes to rest.
CATCHES = {CAUGHT: (0.0, 0.0), "The same, with noise": (0.0008, 0.0), "It gives way": (0.0, 0.02)}


class Chain:
    def __init__(self):
        self.phase, self.interruption = (
            HipPhase(HipPhaseSettings()),
            Interruption(AssistanceSettings().fade_out_s),
        )
        self.assistance = Assistance(AssistanceSettings())

    def step(self, time_s, left, right):
        """The larger torque without and with the interruption, and the gait."""
        gait = self.phase.step(time_s, left, right)
        self.assistance.set_terrain(1.2, 0.0)
        torque = max(map(abs, self.assistance.step(time_s, gait)))
        return torque, torque * self.interruption.step(time_s, gait), gait


def last_felt_s(chain, rows, legs, noise_rad=0.0, yield_s=0.0):
    """With the angles of `legs` held from the first row on."""
    noise, speeds = random.Random(0), np.subtract(rows[1], rows[0]) / (rows[1][0] - rows[0][0])
    chain, last = copy.deepcopy(chain), [0.0, 0.0]
    for row in rows[1:]:
        if (since_s := row[0] - rows[0][0]) > WATCHED_S:
            break
        angles, on_s = row[1:], yield_s and yield_s * (1.0 - math.exp(-since_s / yield_s))
        for leg in legs:
            angles[leg - 1] = rows[0][leg] + on_s * float(speeds[leg]) + noise.gauss(0.0, noise_rad)
        torques = chain.step(row[0], *angles)[:2]
        last = [since_s if t > FELT_NM else was for t, was in zip(torques, last, strict=True)]
    return last


def main(alone):
    """`alone` leaves the left hip out. The right is the stroke survivor's weak one."""
    chance, ends, kept = random.Random(0), defaultdict(list), []
    for group, patterns in GROUPS.items():
        paths = sorted(path for each in patterns for path in DATA.glob(each))
        sums, before = np.zeros(2), len(ends[CAUGHT])
        for path in paths:
            hips, chain = inputs.hips(inputs.read_inputs(path, None)), Chain()
            rows = np.column_stack([hips.time_s, *map(hips.column, ("hip_left", "hip_right"))])
            rows[:, 1] += math.nan if alone else 0.0
            rows, locked_s, due_s = rows.tolist(), rows[0, 0], 0.0
            for i, row in enumerate(rows[:-1]):
                *torques, gait = chain.step(*row)
                sums += torques
                locked_s = locked_s if gait.locked else row[0]
                if row[0] > max(due_s, locked_s + 2.0) and torques[0] == torques[1]:
                    due_s = row[0] + EVERY_S * chance.random()
                    ends["A halt"].append(last_felt_s(chain, rows[i : i + 400], (1, 2)))
                    for leg, phase in enumerate((gait.phase_left, gait.phase_right), 1):
                        if 0.58 < phase < 0.82:
                            for name, how in CATCHES.items():
                                ends[name].append(
                                    last_felt_s(chain, rows[i : i + 400], (leg,), *how)
                                )
        in_time = [each[1] <= 0.2 for each in ends[CAUGHT][before:]]
        caught = f"{sum(in_time)} of {len(in_time)}"
        kept.append([group, len(paths), f"{100 * sums[1] / sums[0]:.1f}", caught])
    table = [
        [name, len(times), way, float(np.median(each)), f"{100 * np.mean(each <= 0.2):.1f}"]
        for name, times in ends.items()
        for way, each in zip(("Loss of lock alone", "limbkit"), np.array(times).T, strict=True)
    ]
    print_table(["Event", "Cases", "Ended by", "Median, s", "Within 0.2 s, %"], table)
    print_table(["Ordinary walking", "Recordings", "Torque kept, %", "Catches in time"], kept)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for alone in (False, True):
        print("One hip\n" if alone else "Both hips\n")
        main(alone)
