import math

import numpy as np
import pytest
from support.walking import around, columns_of, simulated_walk, steady_walker

from gait_estimator.scoring import heel_strikes
from wearer_sim.walker import Walker, WalkerSettings


def test_its_steps_add_up_to_its_speed_and_its_feet_carry_its_weight():
    data = columns_of(simulated_walk(30, speed=1.2))
    strikes = heel_strikes(data.time_s, data.load_left_n)[2:]
    steps_per_min = 120 / np.diff(strikes).mean()
    assert 1200 * 60 / steps_per_min**2 == pytest.approx(6.2, rel=0.03)
    assert (data.load_left_n + data.load_right_n).mean() == pytest.approx(70 * 9.81, rel=0.05)
    cycles = np.interp(strikes, data.time_s, np.unwrap(data.walker_phase, period=1.0))
    assert np.abs(around(cycles)).max() < 0.5


def test_the_default_walk_starts_changes_speed_climbs_and_stops():
    walker = Walker(WalkerSettings())
    samples = [walker.step(0.01) for _ in range(3000)]
    assert [samples[i].speed for i in (50, 800, 1500, 2900)] == [0.0, 1.0, 1.35, 0.0]
    assert math.degrees(samples[2400].slope) == pytest.approx(6.0)
    assert 0.001 < np.std([sample.hips[0] for sample in samples[2850:]]) < 0.003


def test_delayed_torque_raises_the_walk_ratio():
    def ratio(delay):
        walker = steady_walker()
        sample = walker.step(0.01)
        for _ in range(1500):
            torque = 4 * math.cos(math.tau * (sample.phase - 0.577 - delay))
            sample = walker.step(0.01, (torque, -torque))
        return sample.walk_ratio

    assert ratio(0.1) / ratio(0.0) == pytest.approx(1.1, abs=0.01)
