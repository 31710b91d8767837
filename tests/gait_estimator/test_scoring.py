import numpy as np
import pytest

from gait_estimator import scoring


def test_a_strike_is_the_last_touch_before_the_load_rises():
    stride = np.concatenate([np.zeros(20), [0.2, 0.0, 0.0, 0.2, 0.3], np.ones(25)])
    strikes = scoring.heel_strikes(np.arange(150.0), 700 * np.tile(stride, 3) - 30)
    assert strikes == pytest.approx([22.5, 72.5, 122.5])


def test_the_first_six_strides_and_irregular_ones_are_left_out():
    strikes = np.array([0, 1, 2, 3, 4, 5, 6, 7, 8.3, 9.3])
    phase = scoring.true_phase(np.array([5.5, 6.25, 7.5, 8.8, 9.5]), strikes)
    np.testing.assert_allclose(phase, [np.nan, 0.25, np.nan, 0.5, np.nan])


def test_the_error_goes_around_the_circle_and_keeps_the_offset():
    truth = np.linspace(0, 1, 50, endpoint=False)
    error = scoring.phase_error((truth + 0.03) % 1, truth)
    assert error == pytest.approx((3.0, 0.06 * np.pi, 3.0, 50))


def test_stride_timing_uses_the_last_strides_length():
    phase = scoring.stride_timing_phase(np.array([0.5, 1.5, 3.5]), np.array([0.0, 1.0, 3.0]))
    np.testing.assert_allclose(phase, [np.nan, 0.5, 0.25])
