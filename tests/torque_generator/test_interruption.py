import numpy as np
import pandas as pd
import pytest
from support.walking import data_path, simulated_walk

import limbkit

WALK = simulated_walk(11).to_dataframe()[["time_s", "hip_left_rad", "hip_right_rad"]]


def torques(walk, controller):
    table = limbkit.analyze_gait(walk, controller=controller).table
    return table.assign(size=table[["torque_left_nm", "torque_right_nm"]].abs().max(axis=1))


def held(columns, from_s, to_s=np.inf):
    walk = WALK.copy()
    walk.loc[walk.time_s.between(from_s, to_s), columns] = np.nan
    return walk.ffill()


@pytest.mark.parametrize("controller", ["torque_lookup", "delayed_feedback"])
def test_a_sudden_halt_ends_the_torque_within_a_fifth_of_a_second(controller):
    for halt_s in np.arange(8.0, 9.1, 0.11):
        table = torques(held(["hip_left_rad", "hip_right_rad"], halt_s), controller)
        assert table["size"][table.time_s.between(halt_s - 1.0, halt_s)].max() > 3.0
        assert table["size"][table.time_s > halt_s + 0.2].max() < 0.3, halt_s


@pytest.mark.parametrize("phase", [0.62, 0.68, 0.74, 0.78, 0.81])
def test_so_does_a_leg_that_is_caught_in_its_swing(phase):
    usual = torques(WALK, None)
    caught_s = usual.time_s[
        (usual.time_s > 8.0) & usual.phase_left.between(phase, phase + 0.02)
    ].min()
    table = torques(held(["hip_left_rad"], caught_s), None)
    assert table["size"][table.time_s.between(caught_s + 0.2, caught_s + 0.7)].max() < 0.3


@pytest.mark.parametrize("noise_rad", [0.0, 0.0005])
def test_a_real_leg_that_is_caught_late_in_its_swing_is_told_from_one_that_slows_down(noise_rad):
    walk = pd.read_csv(data_path("walking/wang_walk.csv"), comment="#")
    walk = walk.loc[walk.time_s < walk.time_s[0] + 12.0, WALK.columns]
    usual = torques(walk, None)
    late = (walk.time_s > walk.time_s[0] + 9.0) & usual.phase_left.between(0.81, 0.84)
    caught_s = walk.time_s[late].min()
    noise = np.random.default_rng(0).normal(0.0, noise_rad, len(walk))
    angle = walk.hip_left_rad.where(walk.time_s <= caught_s).ffill() + noise
    after = walk.time_s.between(caught_s + 0.2, caught_s + 0.7)
    assert usual["size"][after].max() > 3.0
    assert torques(walk.assign(hip_left_rad=angle), None)["size"][after].max() < 1.0


@pytest.mark.parametrize("halt_s", [8.0, 8.2, 8.6])
def test_a_slow_fade_does_not_bring_back_the_torque_from_before_a_stumble(tmp_path, halt_s):
    (config := tmp_path / "c.yaml").write_text("torque_lookup: {ros__parameters: {fade_out_s: 1}}")
    walk = held(["hip_left_rad", "hip_right_rad"], halt_s)
    staggering_s = (walk.time_s - halt_s - 0.35).clip(0.0)
    walk["hip_left_rad"] += 0.15 * (1.0 - np.cos(14.0 * staggering_s))
    walk["hip_right_rad"] -= 0.15 * (1.0 - np.cos(11.0 * staggering_s))
    table = limbkit.analyze_gait(walk, config=config).table
    unlocked = table[(table.time_s > halt_s + 0.25) & (table.locked == 0)]
    assert len(unlocked) > 50
    assert unlocked[["torque_left_nm", "torque_right_nm"]].abs().max().max() < 0.05


def test_the_torque_returns_when_the_walk_goes_on():
    paused = WALK[WALK.time_s < 6.0]
    rest = pd.concat([paused.tail(1)] * round(0.3 / WALK.time_s.diff().median()))
    walk = pd.concat([paused, rest, WALK[WALK.time_s >= 6.0]], ignore_index=True)
    table = torques(walk.assign(time_s=walk.index * WALK.time_s.diff().median()), None)
    assert table["size"][table.time_s.between(6.2, 6.3)].max() < 0.3
    assert table["size"][table.time_s > 10.0].max() > 3.0
