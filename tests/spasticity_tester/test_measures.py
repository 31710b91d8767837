import math

import numpy as np
import pytest
from support.ankles import measure, simulate, stretch
from support.walking import as_recording

from spasticity_tester.measures import mechanics
from spasticity_tester.measures.movement import find_movements
from spasticity_tester.measures.series import ensembles, measure_series
from spasticity_tester.measures.signals import ankle_signals, smooth
from spasticity_tester.session import Body
from spasticity_tester.trial import Trial
from wearer_sim.ankle import PRESETS

MOVEMENTS = [
    {"speed_degps": 400},
    {"speed_degps": 40, "direction": "plantarflexion", "start_deg": 5},
    {"shape": "sine", "frequency_hz": 0.6},
    {"shape": "sine", "frequency_hz": 2},
    {"shape": "triangle", "speed_degps": 24},
]


def closed_form(rate_hz=1000, shape="sine", latency_s=None, seed=0, baseline_s=0.5):
    """An ankle that shares no code with the simulator: k = 30, b = 1.5, J = 0.03."""
    random, time_s = np.random.default_rng(seed), np.arange(0, baseline_s + 2, 1 / rate_hz)
    since, omega, half = (
        time_s - baseline_s,
        2 * np.pi * (1.5 if shape == "sine" else 8),
        math.radians(5),
    )
    turned = np.clip(omega * since, 0, 2 * np.pi if shape == "sine" else np.pi)
    moving = (turned > 0) & (turned < turned.max())
    angle, velocity = half * (1 - np.cos(turned)), half * omega * np.sin(turned)
    torque = -(30 * angle + 1.5 * velocity + 0.03 * half * omega**2 * np.cos(turned) * moving)
    size = (
        np.where((since >= latency_s) & (since < latency_s + 0.035), 0.2, 0.005)
        if latency_s
        else 0.005
    )
    return as_recording(
        time_s,
        ankle_angle_rad=angle + random.normal(0, 2e-4, len(time_s)),
        ankle_torque_nm=torque + random.normal(2.0, 0.05, len(time_s)),
        emg_soleus_mv=random.normal(0, size, len(time_s))
        + 0.004 * np.sin(120 * np.pi * time_s + 1),
    )


@pytest.mark.parametrize("rate_hz", [250, 2000])
def test_the_smoother_is_3_db_down_at_its_cut_off_at_any_rate_and_has_no_lag(rate_hz):
    wave = np.sin(2 * np.pi * 15 * np.arange(rate_hz) / rate_hz)
    middle = slice(rate_hz // 4, -rate_hz // 4)
    np.testing.assert_allclose(
        smooth(wave, rate_hz, 15)[middle], wave[middle] / math.sqrt(2), atol=0.002
    )


@pytest.mark.parametrize(
    ("damping", "pounds", "length_in", "round_in", "by_weight", "by_volume"),
    [
        (1.746, 118, 16.25, 13, 0.332e-2, 488),
        (1.459, 112, 15.75, 13, 0.293e-2, 420),
        (0.977, 175, 18, 15, 0.125e-2, 185),
    ],
)
def test_table_4_1(damping, pounds, length_in, round_in, by_weight, by_volume):
    body = Body(pounds * 0.45359237, length_in * 0.0254, round_in * 0.0254)
    assert mechanics.red_by_weight(damping, body) == pytest.approx(by_weight, rel=0.005)
    assert mechanics.red_by_volume(damping, body) == pytest.approx(by_volume, rel=0.005)


@pytest.mark.parametrize("rate_hz", [250, 1000])
def test_a_closed_form_cycle(rate_hz):
    values = measure(closed_form(rate_hz)).values
    keys = (
        "stiffness_nm_per_rad",
        "damping_nms_per_rad",
        "equivalent_damping_nms_per_rad",
        "work_j",
    )
    work = math.pi * 1.5 * (2 * math.pi * 1.5) * math.radians(5) ** 2
    assert [values[key] for key in keys] == pytest.approx([30, 1.5, 1.5, work], rel=0.03)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("rate_hz", "shape", "baseline_s"),
    [(1000, "sine", 0.5), (1000, "ramp", 0.06), (500, "ramp", 0.5)],
)
def test_latency_within_4_ms(rate_hz, shape, baseline_s, seed):
    values = measure(closed_form(rate_hz, shape, 0.046, seed, baseline_s)).values
    assert values["latency_ms"] == pytest.approx(46, abs=4)
    assert values["burst_duration_ms"] == pytest.approx(35, abs=10)


def test_no_reflex_or_clonus_is_reported_where_there_is_none():
    for seed in range(40):
        found = measure(closed_form((250, 1000)[seed % 2], ("sine", "ramp")[seed // 20], seed=seed))
        assert (found.values["onset_s"], found.values["oscillation_hz"]) == (None, None)
        assert found.reasons["latency_ms"] == "no burst answered the stretch"


@pytest.mark.parametrize("movement", MOVEMENTS)
@pytest.mark.parametrize("preset", ["healthy", "stiff"])
def test_simulated_ankles_constants_within_5_percent_and_onset_within_4_ms(preset, movement):
    rig = {"gravity_nm": 3.0, "sole_tilt_deg": 40.0}
    recording, ankle = simulate(Trial(**movement), preset, **rig)
    values = measure(recording, pedal_gravity_nm=3.0, sole_tilt_deg=40.0).values
    for key in ("stiffness_nm_per_rad", "damping_nms_per_rad"):
        assert values[key] == pytest.approx(getattr(PRESETS[preset], key), rel=0.05)
    truth = list(ankle.burst_times_s)[1:]
    assert values["onset_s"] == (pytest.approx(truth[0], abs=0.004) if truth else None)


def test_the_torque_split_finds_the_reflex_that_the_simulator_added():
    trial = Trial(speed_degps=200)
    (with_reflex, _), (without, _) = (
        simulate(trial, torque_noise_nm=0.01, reflex_nm=size) for size in (12, 0)
    )
    torques = [each.streams["table"].columns["ankle_torque_nm"] for each in (without, with_reflex)]
    values = measure(with_reflex).values
    assert values["neural_torque_nm"] == pytest.approx((torques[0] - torques[1]).max(), rel=0.1)
    assert values["elastic_torque_nm"] == pytest.approx(20 * math.radians(10), rel=0.05)
    assert values["viscous_torque_nm"] == pytest.approx(math.radians(200), rel=0.05)


def test_the_presets_show_what_the_thesis_describes():
    healthy, spastic, stiff, athetoid = (stretch(name, speed_degps=200).values for name in PRESETS)
    assert healthy["oscillation_hz"] is healthy["later_latency_ms"] is healthy["catch_deg"] is None
    assert spastic["clonus_hz"] == pytest.approx(6.0, abs=0.2)
    assert stiff["cocontraction_uv"] > 3 * healthy["cocontraction_uv"]
    assert (athetoid["oscillation_hz"], athetoid["clonus_hz"]) == (
        pytest.approx(3.5, abs=0.2),
        None,
    )


def test_a_voluntary_burst_is_not_taken_for_a_reflex():
    values = stretch(changes={"reflex_nm": 0}, speed_degps=40, instruction="resist").values
    assert (values["latency_ms"], values["voluntary_latency_ms"]) == (
        None,
        pytest.approx(250, abs=10),
    )


def test_a_later_burst():
    recording = closed_form(shape="ramp", latency_s=0.046)
    recording.streams["table"].columns["emg_soleus_mv"][630:660] *= 20
    assert measure(recording).values["later_latency_ms"] == pytest.approx(130, abs=4)


@pytest.mark.parametrize(
    ("column", "spoil", "defect", "lost", "kept"),
    [
        ("emg_soleus_mv", lambda v: 0 * v, "is dead", "onset_s", "stiffness_nm_per_rad"),
        (
            "emg_soleus_mv",
            lambda v: v.clip(-0.05, 0.05),
            "is saturated",
            "burst_peak_mv",
            "onset_s",
        ),
        (
            "ankle_torque_nm",
            lambda v: v.clip(-2, 9),
            "is saturated",
            "stiffness_nm_per_rad",
            "onset_s",
        ),
        (
            "ankle_torque_nm",
            lambda v: np.r_[v[:600], [np.nan] * 99, v[699:]],
            "has a gap",
            "work_j",
            "onset_s",
        ),
    ],
)
def test_a_bad_channel_is_named_and_costs_only_its_own_measures(column, spoil, defect, lost, kept):
    recording = closed_form(latency_s=0.046)
    columns = recording.streams["table"].columns
    columns[column] = spoil(columns[column])
    found = measure(recording)
    assert f"{column} {defect}" in found.defects[0]
    assert (found.values[lost], found.values[kept] is None) == (None, False)
    assert column in found.reasons[lost]


def test_torque_of_the_wrong_sign_gives_a_reason_and_no_negative_number():
    recording = closed_form()
    recording.streams["table"].columns["ankle_torque_nm"] *= -1
    found = measure(recording)
    assert (
        found.values["stiffness_nm_per_rad"]
        is found.values["equivalent_damping_nms_per_rad"]
        is None
    )
    assert "negative" in found.reasons["stiffness_nm_per_rad"]


def test_it_finds_each_stretch_in_a_long_table_but_not_the_travel_between():
    time_s = np.arange(0, 30, 0.004)
    angle = np.interp(
        time_s, [2, 2.05, 5, 15, 18, 19, 20, 25, 26], [0, 10, 10, 0, 0, -12, 0, 0, 12]
    )
    movements = find_movements(
        ankle_signals(as_recording(time_s, ankle_angle_rad=np.radians(angle))).angle
    )
    assert [m.start_s for m in movements] == pytest.approx([2, 18, 25], abs=0.004)
    assert [(round(math.degrees(m.travel_rad)), m.returns) for m in movements] == [
        (10, False),
        (-12, True),
        (12, False),
    ]


def test_repeats_are_averaged_and_an_odd_one_is_flagged():
    repeats = [stretch(seed=seed, shape="sine", frequency_hz=0.6) for seed in range(4)]
    odd = stretch(changes={"stiffness_nm_per_rad": 30}, shape="sine", frequency_hz=0.6)
    slow, quick = ensembles([*repeats, stretch(shape="sine", frequency_hz=0.8), odd])
    assert (slow.outliers, len(slow.kept), len(quick.kept)) == ([odd], 4, 1)
    assert slow.means["angle"].max() == pytest.approx(math.radians(10), rel=0.01)
    assert 0 < slow.spreads["resistance"].mean() < 0.05


def test_the_threshold_velocity_of_equation_4_1():
    values = measure_series(
        [stretch(shape="sine", frequency_hz=hz) for hz in (1.2, 1.5, 2, 3, 5)]
    ).values
    assert values["threshold_velocity_degps"] == pytest.approx(28, abs=2)
    assert values["least_latency_ms"] == pytest.approx(44, abs=4)


@pytest.mark.parametrize(
    ("preset", "trial", "reason"),
    [
        ("spastic", {"speed_degps": 200, "travel_deg": 10}, "the ramp was too short"),
        ("spastic", {"shape": "sine", "frequency_hz": 2}, "needs a quick ramp"),
        ("healthy", {"speed_degps": 60, "changes": {"reflex_nm": 0.0}}, "no burst answered"),
    ],
)
def test_a_catch_that_could_not_be_seen_is_told_from_none(preset, trial, reason):
    findings = measure_series([stretch(preset, **trial)], 15.0)
    assert findings.values["tardieu_angle_deg"] is None
    assert reason in findings.reasons["tardieu_angle_deg"]


def test_the_tonic_threshold_and_the_tardieu_angle():
    stretches = [stretch("spastic", travel_deg=15, speed_degps=speed) for speed in (10, 25, 45, 60)]
    findings = measure_series(stretches)
    assert findings.values["tonic_threshold_deg"] == pytest.approx(7.0, abs=0.5)
    # At 60°/s the reflex is set off at 7 − 0.06 × 60, and its torque begins 40 + 25 ms later.
    assert findings.values["tardieu_angle_deg"] == pytest.approx(15 - (3.4 + 60 * 0.065), abs=0.7)
    assert findings.values["threshold_velocity_degps"] is None
