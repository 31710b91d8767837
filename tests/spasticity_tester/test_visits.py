"""Sessions of simulated ankles: their measures, their exports, and their comparison."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from support.ankles import measure, session_of, shipped, simulate, stretch
from support.walking import FILES, as_recording, data_path

import limbkit
from limbkit_core.errors import LimbkitError
from limbkit_core.recordings.recording import SafetyEvent
from spasticity_tester.analysis.measured import Series
from spasticity_tester.measures.movement import find_movements
from spasticity_tester.measures.signals import ankle_signals
from spasticity_tester.session import Body, Session
from spasticity_tester.trial import Trial
from wearer_sim.ankle import H_DELAY_S, TAP_DELAY_S

RAMPS = [Trial(start_deg=-10, travel_deg=24, speed_degps=150)] * 3 + [Trial(shape="sine")] * 2


@pytest.fixture(scope="module")
def visits(tmp_path_factory):
    """A spastic ankle, and the same with its clonus gone and its stiffness halved."""
    folder = tmp_path_factory.mktemp("visits")
    before = session_of(folder / "a", RAMPS, "spastic", stiffness_nm_per_rad=70)
    after = session_of(folder / "b", RAMPS, "spastic", seed=1, clonus_hz=0)
    content = json.loads((before / "session.json").read_text())
    (before / "session.json").write_text(
        json.dumps({**content, "started": "2020-03-01T10:00:00+00:00"})
    )
    return before, after


def test_the_comparison_comes_first_and_shows_a_clonus_that_vanished(visits, tmp_path):
    analysis = limbkit.analyze_stretches(visits[::-1], report=tmp_path / "r.html")
    [measures] = [each["measures"] for each in analysis.summary["comparisons"]]
    stiffness, damping = (measures[key] for key in ("stiffness_nm_per_rad", "damping_nms_per_rad"))
    assert (stiffness["difference"], stiffness["beyond_scatter"]) == (
        pytest.approx(-35, abs=5),
        True,
    )
    assert damping["beyond_scatter"] is False
    assert (measures["clonus_hz"]["presence"], measures["clonus_hz"]["beyond_scatter"]) == (
        "gone",
        True,
    )
    assert "against" in str(analysis).splitlines()[0]
    page = (tmp_path / "r.html").read_text()
    assert (
        page.index("gone") < page.index("Headline measures") < page.index("What the measures mean")
    )


def test_an_export_gives_its_sessions_numbers_and_stays_a_visit_of_its_own(visits, tmp_path):
    for folder in visits:
        limbkit.read(folder).to_dataframe().to_csv(tmp_path / f"{folder.name}.csv", index=False)
    sessions = limbkit.analyze_stretches(visits)
    exports = limbkit.analyze_stretches(sorted(tmp_path.glob("*.csv"), reverse=True))
    numbers = [each.table.select_dtypes("number") for each in (sessions, exports)]
    assert set(numbers[0]) == set(numbers[1])
    pd.testing.assert_frame_equal(*numbers, rtol=1e-4)
    assert len(numbers[0]) == 10
    for ours, theirs in zip(sessions.summary["series"], exports.summary["series"], strict=True):
        assert theirs["tardieu_angle_deg"] == pytest.approx(ours["tardieu_angle_deg"])
    # As the first release wrote them, without the row of facts.
    old = [limbkit.read(each).to_dataframe().filter(regex="^(?!session)") for each in visits]
    for name, table in zip("cd", old, strict=True):
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    summary = limbkit.analyze_stretches([tmp_path / "c.csv", tmp_path / "d.csv"]).summary
    assert (len(summary["trials"]), len(summary["series"])) == (10, 2)


@pytest.mark.parametrize(
    ("names", "stiffnesses", "visit", "expected"),
    [
        (("a", "b"), (35, 36), None, ["recordings"]),
        (("a", "b"), (35, 70), None, ["a", "b"]),
        (("x_post", "x_pre"), (35, 35), None, ["pre", "post"]),
        (("week10", "week2"), (35, 35), None, ["week 2", "week 10"]),
        (("2026-06-01", "2026-03-01"), (35, 35), None, ["2026-03-01", "2026-06-01"]),
        (("a", "b"), (35, 70), ["one=*.csv"], ["one"]),
        (("a", "b"), (35, 35), {"first": "b.csv", "second": "a.csv"}, ["first", "second"]),
    ],
)
def test_tables_of_different_occasions_are_kept_apart(
    tmp_path, names, stiffnesses, visit, expected
):
    paths = [tmp_path / f"{name}.csv" for name in names]
    for path, stiffness in zip(paths, stiffnesses, strict=True):
        recording, _ = simulate(Trial(shape="sine"), stiffness_nm_per_rad=stiffness)
        recording.to_dataframe().to_csv(path, index=False)
    assert [each.when for each in limbkit.analyze_stretches(paths, visit=visit).series] == expected
    with pytest.raises(LimbkitError, match="no --visit names it"):
        limbkit.analyze_stretches(paths, visit=[f"one={paths[0].name}"])


@pytest.mark.parametrize(
    "preset",
    [
        pytest.param("healthy", marks=pytest.mark.slow),
        "spastic",
        pytest.param("stiff", marks=pytest.mark.slow),
    ],
)
def test_the_default_protocol_gives_every_headline_measure(tmp_path, preset):
    summary = limbkit.analyze_stretches(
        session_of(tmp_path / "s", shipped("standard"), preset)
    ).summary
    [series] = summary["series"]
    assert 3 < series["tardieu_angle_deg"] < 35
    for key in (
        "latency_ms",
        "stiffness_nm_per_rad",
        "damping_nms_per_rad",
        "work_j",
        "red_weight_ms",
    ):
        assert any(condition[key] for condition in series["conditions"])
    assert any(trial["clonus_hz"] for trial in summary["trials"]) == (preset == "spastic")
    if preset == "spastic":
        assert series["tonic_threshold_deg"] == pytest.approx(7, abs=1)


def test_taps_stimuli_and_a_held_tibialis(tmp_path):
    held = Trial(speed_degps=200, instruction="hold_then_relax", hold_torque_nm=3)
    trials = [Trial("tap", hold_s=3), Trial("stimulus", hold_s=3), held]
    folder = session_of(tmp_path / "s", trials, "athetoid", writhing_hz=0)
    summary = limbkit.analyze_stretches(folder, report=tmp_path / "r.html").summary
    taps, [trial] = summary["series"][0]["taps"], summary["trials"]
    assert [taps[key]["n"] for key in ("tap_latency_ms", "h_latency_ms", "twitch_nm")] == [3, 3, 6]
    assert taps["tap_latency_ms"]["mean"] == pytest.approx(1e3 * TAP_DELAY_S, abs=4)
    assert taps["h_latency_ms"]["mean"] == pytest.approx(1e3 * H_DELAY_S, abs=2)
    assert taps["m_wave_mv"]["mean"] == pytest.approx(0.8, abs=0.1)
    assert trial["tibialis_silence_ms"] == pytest.approx(trial["latency_ms"], abs=8)
    assert trial["tibialis_silence_duration_ms"] == pytest.approx(50, abs=10)
    assert trial["tibialis_later_latency_ms"] == pytest.approx(trial["latency_ms"] + 50, abs=8)
    assert (trial["effort"], trial["stiffness_nm_per_rad"]) == (True, None)


def test_exercise_yields_to_resistance_and_reports_what_it_gained(tmp_path):
    strength = Trial("strength", instruction="push", hold_s=5)
    exercise = Trial("exercise", travel_deg=12, speed_degps=8, hold_s=3, cycles=3, yield_nm=8)
    folder = session_of(tmp_path / "s", [strength, exercise], "stiff", creep_per_s=0.01)
    session = Session.load(folder)
    assert session.torque_limit_nm == pytest.approx(15, abs=1)
    assert np.abs(session.recording(1).streams["table"].columns["ankle_torque_nm"]).max() < 9.5
    [series] = limbkit.analyze_stretches(folder, report=tmp_path / "r.html").summary["series"]
    assert 0.3 < series["range_gain_deg"] < 1.2
    assert 5 < series["stiffness_fall_pct"] < 12


def test_the_reflex_against_the_starting_angle_and_the_loops_reflex_slope(tmp_path):
    trials = [Trial(start_deg=start, travel_deg=5, speed_degps=200) for start in (-20, -15, 0)]
    [series] = limbkit.analyze_stretches(session_of(tmp_path / "s", trials)).summary["series"]
    assert series["reflex_by_start_mv_per_deg"] > 0.01  # there is no reflex before -7°
    values = stretch(shape="sine", frequency_hz=1.8).values
    assert values["reflex_stiffness_nm_per_rad"] > 1.5 * values["stiffness_nm_per_rad"]


def test_in_plantarflexion_the_stretched_muscle_is_the_tibialis():
    values = stretch(
        changes={"tibialis_reflex_nm": 5}, direction="plantarflexion", speed_degps=200
    ).values
    assert (values["muscle"], values["latency_ms"]) == (
        "tibialis_anterior",
        pytest.approx(46, abs=6),
    )


@pytest.mark.parametrize("length_ms", [5, 30])
@pytest.mark.parametrize("before_ms", [-10, 0, 3, 12, 25, 200])
def test_a_gap_gives_the_right_latency_or_none_and_the_reason(length_ms, before_ms):
    recording, _ = simulate(Trial(speed_degps=200))
    whole = measure(recording).values
    end = round(1e3 * whole["onset_s"]) - before_ms
    recording.streams["emg"].columns["emg_soleus_mv"][end - length_ms : end] = np.nan
    found = measure(recording)
    assert "gap" in found.defects[0]
    if found.values["latency_ms"] is None:
        assert (
            "gap" in found.reasons["latency_ms"],
            found.missing["latency_ms"],
            before_ms < 200,
        ) == (True, "not measured", True)
    else:
        assert found.values["latency_ms"] == pytest.approx(whole["latency_ms"], abs=3)


def test_none_found_not_measured_and_implausible_are_told_apart():
    found = stretch("spastic", start_deg=-20, travel_deg=30, speed_degps=9)
    assert found.values["onset_s"] > 2.5
    kinds = [found.missing[key] for key in ("latency_ms", "clonus_hz", "work_j")]
    assert kinds == ["implausible", "none found", "not measured"]


@pytest.mark.parametrize("pause_s", [0.0, 0.1, 0.3])
@pytest.mark.parametrize("returns", [True, False])
def test_movements_in_quick_succession_are_two(pause_s, returns):
    time_s, second_s = np.arange(0, 4, 0.002), 1.4 + pause_s + 0.1 * (not returns)
    shape = [0, 10, 0, 0, 10, 0] if returns else [0, 10, 10, 10, 20, 20]
    angle = np.interp(time_s, [1, 1.1, 1.4, second_s + 1e-6, second_s + 0.1, second_s + 0.4], shape)
    movements = find_movements(
        ankle_signals(
            as_recording(time_s, ankle_angle_deg=angle, ankle_angle_rad=np.radians(angle))
        ).angle
    )
    assert [each.start_s for each in movements] == pytest.approx([1, second_s], abs=0.03)


def test_a_real_effort_is_not_passive_stiffness_and_real_quick_pairs_are_two():
    [trial] = limbkit.analyze_stretches(data_path("stretch/tecchio_effort_ramp.csv")).summary[
        "trials"
    ]
    assert (trial["effort"], trial["stiffness_nm_per_rad"]) == (True, None)
    assert "not passive" in trial["reasons"]["stiffness_nm_per_rad"]
    for name in "abc":
        assert (
            len(limbkit.analyze_stretches(data_path(f"stretch/biodex_contracted_{name}.csv")).table)
            == 2
        )


def test_a_real_knee_needs_no_renaming():
    trial = limbkit.analyze_stretches(data_path("stretch/leuven_knee_left_fast5.csv")).summary[
        "trials"
    ][0]
    assert (trial["joint"], trial["muscle"]) == ("knee", "semitendinosus")
    assert trial["onset_s"] == pytest.approx(2.87, abs=0.04)


def test_a_real_reflex_of_one_sample_is_not_called_absent():
    fast, slow = (
        limbkit.analyze_stretches(data_path(f"stretch/leuven_knee_left_{name}.csv")).summary
        for name in ("fast6", "slow1")
    )
    assert "only a spike, at 3.300 s, and at 200 Hz" in json.dumps(fast["trials"][0])
    assert "spike" not in json.dumps(slow["trials"])


@pytest.mark.parametrize(
    ("rate_hz", "spike_v", "kind"),
    [(200, 3e-5, "not measured"), (200, 0.0, "none found"), (2000, 3e-5, "none found")],
)
def test_a_spike_is_no_onset_but_in_coarse_emg_it_may_be_the_reflex(rate_hz, spike_v, kind):
    time_s = np.arange(2 * rate_hz) / rate_hz
    emg = np.random.default_rng(0).normal(0.0, 4e-6, len(time_s))
    emg[round(1.15 * rate_hz)] += spike_v
    angle = np.radians(np.interp(time_s, [1.0, 1.2], [0, 30]))
    found = measure(as_recording(time_s, ankle_angle_rad=angle, emg_soleus_v=emg))
    assert (found.values["onset_s"], found.missing["onset_s"]) == (None, kind)


def test_gastrocnemius_counts_at_the_ankle():
    recording, _ = simulate(Trial(speed_degps=200))
    columns = recording.streams["emg"].columns
    columns["emg_left_gastroc_med_mv"] = columns.pop("emg_soleus_mv")
    assert measure(recording).values["muscle"] == "gastrocnemius_medialis"
    assert measure(recording).values["latency_ms"] == pytest.approx(46, abs=4)


@pytest.mark.parametrize(("let_go_s", "stretches"), [(-0.01, 0), (0.01, 0), (1.0, 1)])
def test_a_movement_that_begins_as_the_motor_lets_go_is_no_stretch(let_go_s, stretches):
    recording, _ = simulate(Trial(travel_deg=10, speed_degps=20))
    [movement] = find_movements(ankle_signals(recording).angle)
    states = {0.0: "enabled", movement.start_s + let_go_s: "fading"}
    recording.safety = [SafetyEvent(*each, "") for each in states.items()]
    series = Series("bag", "")
    series.add(recording, Body())
    assert len(series.stretches) == stretches


def test_a_version_3_session_says_which_trials_are_simulated(tmp_path):
    folder = shutil.copytree(FILES / "session_v1", tmp_path / "s")
    shutil.copy(FILES / "session_v3.json", folder / "session.json")
    [series] = limbkit.analyze_stretches(folder).summary["series"]
    assert f"{folder}: the ankle is simulated in trial 2, and is no person's" in series["notes"]


def test_a_version_2_session_opens_whole(tmp_path):
    folder = shutil.copytree(FILES / "session_v1", tmp_path / "s")
    shutil.copy(FILES / "session_v2.json", folder / "session.json")
    [series] = (summary := limbkit.analyze_stretches(folder).summary)["series"]
    assert (len(summary["trials"]), series["torque_limit_nm"]) == (1, 18.0)
    assert "set it aside" in series["notes"][0]
