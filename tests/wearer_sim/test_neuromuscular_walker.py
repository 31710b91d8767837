"""The compiled walker as a whole."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.walking import FILES

from limbkit.sim.measures import measure, over_cycle
from limbkit_core.constants import GRAVITY
from limbkit_core.errors import LimbkitError
from wearer_sim.neuromuscular import compiled
from wearer_sim.neuromuscular.energy import BASAL_W
from wearer_sim.neuromuscular.gains import Gains, load_gains, save_gains
from wearer_sim.neuromuscular.walker import NeuromuscularWalker
from wearer_sim.neuromuscular.wearer import NeuromuscularWearer
from wearer_sim.walker import WalkerSettings


def walked(gains, seconds, speed=1.3, slope_deg=0.0, **options):
    walker = NeuromuscularWalker(gains, keep_s=seconds, **options)
    walker.head_for(speed, math.radians(slope_deg))
    walker.step(count=round(200 * seconds))
    assert not walker.fell
    return walker.samples


def test_the_published_constants_walk_as_in_an_independent_simulation():
    samples = walked(Gains(), 30, time_step_s=1e-4, ground_relaxation_mps=0.03)
    result = measure(samples, 10.0)
    watts_per_kg = (result.cot_j_per_m * result.speed_mps - BASAL_W) / 80
    assert (result.speed_mps, 2 / result.cadence_hz, watts_per_kg) == pytest.approx(
        (1.43, 0.96, 5.3), rel=0.015
    )


def test_the_stride_looks_human():
    samples = walked(load_gains(), 40)

    def stride(values):
        return over_cycle(samples, values, 20.0).mean(axis=0)

    hip, knee, ankle = map(stride, np.degrees(samples["angle_rad"][:, 0].T))
    shear, normal = map(stride, samples["ground_n"][:, 0].T / (80 * GRAVITY))
    assert 20 < hip[0] < 35
    assert -22 < hip.min() < -8
    assert 45 < hip.argmin() < 58
    assert 10 < knee[:30].max() < 25
    assert 55 < knee.max() < 78
    assert 8 < ankle.max() < 18
    assert -26 < ankle.min() < -10
    assert 55 < np.count_nonzero(normal > 0.01) < 66
    assert normal[20:40].min() < 0.85 < 1.0 < min(normal[:25].max(), normal[38:].max())
    assert samples["ground_n"][4000:].max() < 1.5 * 80 * GRAVITY
    assert shear[5:25].mean() < 0 < shear[35:55].mean()


@pytest.mark.parametrize(("speed", "slope_deg"), [(1.0, 0), (1.6, 0), (1.3, 5), (1.3, -5)])
def test_it_holds_its_speed_and_the_ground_bears_its_weight(speed, slope_deg):
    samples = walked(load_gains(), 60, speed, slope_deg)
    result, level = measure(samples, 30.0), measure(walked(load_gains(), 30), 15.0)
    assert result.speed_mps == pytest.approx(speed, abs=0.03)
    slope = math.radians(slope_deg)
    for i, share in enumerate((math.sin(slope), math.cos(slope))):
        force = over_cycle(samples, samples["ground_n"][:, :, i].sum(axis=1), 30.0)[:, 1:].mean()
        assert force / (80 * GRAVITY) == pytest.approx(share, abs=0.01)
    if slope_deg > 0:
        assert result.cot_j_per_m > level.cot_j_per_m + 80 * GRAVITY * math.sin(slope)


def test_the_device_s_work_is_its_torque_times_the_hip_s_travel():
    walker = NeuromuscularWalker(load_gains(), keep_s=1.0)
    start = walker.step()
    end = walker.step((3, -2), count=60)
    travel = 3 * (end.hip_left - start.hip_left) - 2 * (end.hip_right - start.hip_right)
    assert walker.samples["device_work_j"][-1] == pytest.approx(travel)
    assert abs(travel) > 0.1
    with pytest.raises(ValueError, match="keep_s"):
        walker.step(count=200)


def test_as_a_wearer_it_follows_an_uneven_clock_through_the_default_walk():
    wearer = NeuromuscularWearer(WalkerSettings(), load_gains())
    assert "takes the nearest" in wearer.caveat
    ticks = np.random.default_rng(0).choice(
        [0.0001, 0.0047, 0.0112, 0.1], 5000, p=[0.1, 0.5, 0.39, 0.01]
    )
    samples = [wearer.step(tick) for tick in ticks.tolist()]

    def at(time_s):
        return samples[ticks.cumsum().searchsorted(time_s)]

    assert at(9.5).speed < 1.15 < 1.25 < at(16.9).speed
    assert (at(16.9).slope, at(26.0).slope) == pytest.approx((0.0, math.radians(5)))
    assert np.linalg.norm(np.average([s.acceleration for s in samples], 0, ticks)) == pytest.approx(
        GRAVITY, rel=0.03
    )


def test_a_wearer_that_falls_says_so():
    wearer = NeuromuscularWearer(WalkerSettings(), Gains(vas_force=(0, 0, 0, 0, 0)))
    with pytest.raises(LimbkitError, match="fell after"):
        [wearer.step(0.1) for _ in range(50)]


def test_a_gains_file_of_version_1(tmp_path):
    gains = load_gains(FILES / "walker_gains_v1.yaml")
    assert gains == Gains(lean=(0.1, 0.05, -0.02, 0.03, -0.01), sol_force=(1.25, 0, 0, 0, 0))
    save_gains(gains, tmp_path / "again.yaml")
    assert load_gains(tmp_path / "again.yaml") == gains
    (tmp_path / "bad.yaml").write_text("format_version: 1\nlean: [0.1]\n")
    with pytest.raises(LimbkitError, match=r"bad\.yaml: lean must hold 5 numbers"):
        load_gains(tmp_path / "bad.yaml")


@pytest.mark.slow
def test_the_cache_is_used_until_any_file_of_the_model_changes(tmp_path):
    """On a small model of the same build, since the real one takes long to compile."""
    shutil.copy(compiled.__file__, tmp_path)
    Path(tmp_path, "top.py").write_text(
        "from compiled import kernel\nfrom piece import value\n"
        "@kernel\ndef top():\n    return value()\n"
    )

    def run(value):
        source = f"from compiled import part\n@part\ndef value():\n    return {value}\n"
        Path(tmp_path, "piece.py").write_text(source)
        code = "from top import top; print(top(), len(top.stats.cache_hits))"
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-B", "-c", code], env=environment).split()

    assert [run(1), run(1), run(2)] == [[b"1", b"0"], [b"1", b"1"], [b"2", b"0"]]
