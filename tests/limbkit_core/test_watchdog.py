import math

import pytest

from limbkit_core.watchdog import CommandWatchdog


def opened():
    watchdog = CommandWatchdog(timeout_s=0.05, joints=2)
    watchdog.receive(0.0, [0.0, 0.0])
    watchdog.receive(0.01, [1.0, 2.0])
    assert watchdog.command(0.02) == (1.0, 2.0)
    return watchdog


def test_a_device_that_starts_in_mid_run_applies_nothing():
    watchdog = CommandWatchdog(0.05, 2)
    watchdog.receive(0.0, [1.0, 2.0])
    assert watchdog.command(0.0) is None


def test_after_a_silence_only_a_release_opens_it_again():
    watchdog = opened()
    watchdog.receive(0.1, [1.0, 2.0])  # nobody asked during the silence, as in a frozen driver
    assert watchdog.command(0.1) is None
    watchdog.receive(0.11, [0.0, 0.0])
    watchdog.receive(0.12, [3.0, 0.0])
    assert watchdog.command(0.12) == (3.0, 0.0)
    assert watchdog.command(0.18) is None


@pytest.mark.parametrize("bad", [[math.nan, 0.0], [math.inf, 1.0], [1.0]])
def test_a_bad_command_shuts_it(bad):
    watchdog = opened()
    watchdog.receive(0.02, bad)
    watchdog.receive(0.03, [1.0, 2.0])
    assert watchdog.command(0.03) is None
