import numpy as np
import pytest

from limbkit_core.curves import PeriodicCurve
from limbkit_core.filters import SampleClock, cycle_fraction


def test_table_and_fit_match_the_closed_form():
    phase = np.linspace(-1, 1, 83)
    values = 2 * np.cos(2 * np.pi * phase) - np.sin(4 * np.pi * phase)
    slopes = -2 * np.sin(2 * np.pi * phase) - 2 * np.cos(4 * np.pi * phase)
    curve = PeriodicCurve.fit(phase, values + 7.0, 3)
    assert curve.coefficients == pytest.approx((2, 0, 0, -1, 0, 0), abs=1e-9)
    np.testing.assert_allclose([curve.at(p) for p in phase], np.c_[values, slopes], atol=1e-4)


def test_a_phase_just_below_zero_does_not_round_to_one():
    assert cycle_fraction(-1e-20) < 1.0


def test_the_clock_tells_steps_from_repeats_and_breaks():
    clock = SampleClock(longest_gap_s=1.0)
    steps = [clock.tick(time_s) for time_s in (5.0, 5.5, 5.5, 5.25, 6.0, 9.0, 2.0, 2.5)]
    assert steps == [None, 0.5, 0.0, 0.0, 0.5, None, None, 0.5]
