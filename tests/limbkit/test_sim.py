"""limbkit sim walk, walk-ratio and tune."""

import math
import runpy
import sys

import pytest
from support.helpers import write_parameters

from limbkit.sim import tuning
from limbkit.sim.walk import two_peaks, walker_as_wearer
from limbkit.sim.walk_ratio import Answer, usable_range
from limbkit_core.errors import LimbkitError
from limbkit_core.recordings.reader import read_recording
from wearer_sim.neuromuscular import compiled
from wearer_sim.neuromuscular.gains import load_gains


@pytest.fixture
def limp(tmp_path):
    (path := tmp_path / "limp.yaml").write_text("format_version: 1\nvas_force: [0, 0, 0, 0, 0]\n")
    return path


def test_five_minutes_of_walking_at_either_time_step(limbkit):
    usual = limbkit("sim", "walk", "--json").json
    assert (usual["fell"], usual["seconds"]) == (False, 300)
    assert usual["speed_mps"] == pytest.approx(1.3, abs=0.01)
    assert 220 < usual["cot_j_per_m"] < 400
    assert 5.5 < usual["walk_ratio"] < 7.5
    finer = limbkit("sim", "walk", "--seconds", 100, "--time-step-ms", 0.25, "--json").json
    assert finer["cot_j_per_m"] != usual["cot_j_per_m"]
    for key in ("speed_mps", "cot_j_per_m"):
        assert finer[key] == pytest.approx(usual[key], rel=0.03)


def test_the_controller_in_the_loop_is_the_one_that_reads_recordings(limbkit, tmp_path):
    table, again, config = (tmp_path / name for name in ("walk.csv", "gait.csv", "config.yaml"))
    peaks = "--extension", 5, "--flexion", 60
    result = limbkit("sim", "walk", "--seconds", 20, *peaks, "--out", table, "--json").json
    assert (result["fell"], result["locked_pct"]) == (False, 100)
    assert result["supplied_j_per_m"] > 3.0
    assert result["phase_error_pct"] < 3.0

    write_parameters(config, torque_lookup=two_peaks(5.0, 60.0, 6.0))
    options = "--config", config, "--wearer", walker_as_wearer(), "--out", again
    assert limbkit("gait", table, *options).status == 0
    felt, asked = (read_recording(path).streams["table"].columns for path in (table, again))
    # A sample's torque acts until the next one.
    assert felt["assist_right_nm"][1:] == pytest.approx(asked["torque_right_nm"][:-1], abs=0.02)


def test_a_fall_is_reported_as_a_fall(limbkit, limp, tmp_path):
    options = "--extension", 0, "--flexion", 60, "--report", tmp_path / "fall.html", "--json"
    result = limbkit("sim", "walk", "--gains", limp, *options).json
    assert result["fell"]
    assert result["seconds"] < 5
    assert result["speed_mps"] is result["cot_j_per_m"] is result["walk_ratio"] is None
    assert "fell after" in (tmp_path / "fall.html").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("walk --extension 5", "both --extension and --flexion"),
        ("walk --peak-torque-nm 5", "needs --extension"),
        ("walk --extension 5 --flexion 60 --peak-torque-nm 11", "must be 0 to 10"),
        ("walk --speed-mps 0.3", "speed_mps must be 1 to 1.6"),
        ("walk --seconds nan", "seconds must be a finite number"),
        ("walk --time-step-ms 0.3", "divide 5 ms"),
        ("walk --gains missing.yaml", "missing.yaml: No such file"),
        ("walk --gains same.yaml --out same.yaml", "would be overwritten"),
        ("sweep --scheduler nonsense://127.0.0.1", "no Dask scheduler answers"),
    ],
)
def test_bad_input(limbkit, words, message):
    result = limbkit("sim", *words.split())
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_a_missing_extra_is_named(limbkit, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "cma", None)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "'sim' extra" in limbkit("sim", "tune", "--out", tmp_path / "gains.yaml").err
    assert "'cluster' extra" in limbkit("sim", "sweep", "--scheduler", "127.0.0.1:1").err
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(LimbkitError, match="'sim' extra"):
        runpy.run_path(compiled.__file__)


def test_the_usable_shifts_end_where_the_answer_turns_or_the_walker_falls():
    ratios = {-0.15: 7.0, -0.1: 7.1, -0.05: 6.8, 0.0: 6.5, 0.05: 6.4, 0.1: math.nan}
    answers = [Answer(shift, math.isnan(ratio), ratio, ratio) for shift, ratio in ratios.items()]
    assert [each.shift for each in usable_range(answers)] == [-0.1, -0.05, 0.0, 0.05]


@pytest.mark.slow
def test_delay_raises_the_walk_ratio_and_the_control_follows_its_target(limbkit, tmp_path):
    config = write_parameters(tmp_path / "c.yaml", walk_ratio={"max_delay": 0.1, "max_advance": 0})
    options = "--config", config, "--seconds", 20, "--cores", 1, "--report", tmp_path / "r.html"
    result = limbkit("sim", "walk-ratio", *options, "--json").json
    ratios = [each["walk_ratio"] for each in result["answers"]]
    assert ratios[0] > ratios[2] > ratios[4] < ratios[0] - 0.4
    low, high, _, again = result["targets"]
    assert high["walk_ratio"] - low["walk_ratio"] > 0.6 * (high["target"] - low["target"]) > 0.2
    assert again["walk_ratio"] < high["walk_ratio"] - 0.05
    assert max(each["walk_ratio_sd"] for each in result["targets"]) < 0.15
    assert (tmp_path / "r.html").read_text().count("<img") == 2


def test_tuning_moves_only_its_stage_s_gains_and_ranks_a_fall_last(limbkit, limp, tmp_path):
    options = "--stage", "faster", "--generations", 1, "--cores", 1, "--json"
    result = limbkit("sim", "tune", "--out", tmp_path / "new.yaml", *options).json
    old, new = load_gains(), load_gains(tmp_path / "new.yaml")
    assert [a != b for a, b in zip(old.lean, new.lean, strict=True)] == [0, 1, 0, 0, 0]
    assert result["stages"]["faster"]["score"] < tuning.score(load_gains(limp), tuning.Course())
