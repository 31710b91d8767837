import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from support.knees import SHORT, session

from emg_torque.protocol import KneeProtocol, ProtocolSettings
from limbkit_core.errors import SettingError

STEP_S = 0.01


class Held:
    """The protocol on a leg that stays at one angle."""

    def __init__(self, settings, angle=1.5):
        self.protocol, self._angle, self._steps = KneeProtocol(settings), angle, itertools.count()
        self.seen = []

    def run(self, state, seconds):
        self.protocol.set_safety_state(state)
        steps = itertools.islice(self._steps, round(seconds / STEP_S))
        self.seen += (new := [self.protocol.step(STEP_S * i, self._angle) for i in steps])
        return new


def test_the_default_is_the_papers_table_after_rest_and_contractions():
    seen = Held(ProtocolSettings(), angle=0.7).run("enabled", 380.0)
    parts = [list(each) for _, each in itertools.groupby(seen, lambda s: (s.stage, s.phase))]
    stages = ["rest", "max_extension", "relax", "max_flexion", "release"]
    stages += ["passive"] * 3 + ["active"] * 6 + ["ending", "done"]
    assert [part[0].stage for part in parts] == stages
    assert not any(status.torque for part in parts[:6] for status in part)
    for part, stiffness in zip(parts[5:14], (0, 30, 60, 60, 30, 0, 0, 30, 60), strict=True):
        assert len(part) == pytest.approx(4000, abs=1)
        target, reference = np.transpose([(s.target, s.reference) for s in part])
        assert (target.min(), target.max()) == pytest.approx((0.0, math.pi / 2), abs=1e-4)
        behind = 400 if part[0].phase >= 7 else 0
        assert reference[800:] == pytest.approx(target[800 - behind : len(part) - behind])
        level = part[1200]  # where the reference stands still
        spring = np.clip(stiffness * (level.reference - 0.7), -30.0, 30.0)
        assert (level.stiffness, level.torque) == pytest.approx((stiffness, spring), abs=0.05)
    for field, most in (
        ("torque", 0.8),
        ("stiffness", 0.5),
        ("reference", 0.02),
        ("target", 0.01),
    ):
        assert abs(np.diff([getattr(status, field) for status in seen])).max() < most


@pytest.mark.parametrize("phases", [(9,), (3, 9, 1, 8, 4)])
def test_no_order_of_phases_makes_a_step(phases):
    seen = Held(replace(SHORT, phases=phases)).run("enabled", 30.0)
    assert (seen[-1].stage, seen[-1].torque) == ("done", 0.0)
    assert abs(np.diff([status.torque for status in seen])).max() < 1.5


def test_after_a_fault_the_phase_begins_again_from_no_torque():
    leg = Held(replace(SHORT, phases=(9,), cycles=5))
    assert {status.stage for status in leg.run("disabled", 1.0)} == {"waiting"}
    assert leg.run("enabled", 9.0)[-1].torque == -30.0
    assert leg.run("fading", 0.1)[-1].torque < -29.0  # the fade is the supervisor's
    assert not any(
        status.torque for state in ("fault", "disabled") for status in leg.run(state, 1.0)
    )
    again = leg.run("enabled", 4.0)
    assert (again[0].phase, again[0].remaining) == (9, pytest.approx(20.0, abs=0.02))
    assert abs(again[5].torque) < 0.2
    assert again[-1].torque == -30.0


def test_interrupted_contractions_begin_again_and_a_finished_protocol_does_not():
    leg = Held(replace(SHORT, phases=(3,)))
    assert leg.run("enabled", 3.5)[-1].stage == "max_flexion"
    leg.run("disabled", 0.1)
    assert leg.run("enabled", 10.0)[0].stage == "rest"
    assert leg.seen[-1].stage == "ending"
    leg.run("fault", 0.1)
    assert {(status.stage, status.torque) for status in leg.run("enabled", 1.0)} == {("done", 0.0)}


def test_a_jump_of_the_clock_is_no_jump_of_the_reference():
    leg = Held(replace(SHORT, phases=(3,)))
    before = leg.run("enabled", 8.0)[-1]
    for time_s in (1000.0, 3.0):
        assert leg.protocol.step(time_s, 1.5).reference == pytest.approx(before.reference, abs=0.07)


def test_the_simulated_person_is_moved_then_follows_then_resists():
    run = session()
    error = {
        phase: abs(run.angle - run.target)[run.phase == phase].mean() for phase in range(1, 10)
    }
    assert error[1] > 0.7 > error[2] > error[3]
    assert max(error[4], error[5], error[6]) < 0.25
    assert abs(run.truth[run.phase == 3]).max() < 3.0
    assert np.corrcoef(run.truth[run.phase == 9], run.motor[run.phase == 9])[0, 1] < -0.9
    assert -0.1 < run.angle.min() < run.angle.max() < 2.1


@pytest.mark.parametrize(
    "values",
    [{"phases": []}, {"extended_deg": 95}, {"stiffness_nm_per_rad": [30]}, {"period_s": 0.5}],
)
def test_unsafe_settings_are_refused(values):
    with pytest.raises(SettingError, match=next(iter(values))):
        ProtocolSettings(**values)
