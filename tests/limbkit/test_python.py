"""The Python interface gives what the commands give."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support.walking import FILES, data_path, simulated_walk

import limbkit as api
from limbkit_core.recordings.recording import Mark, SafetyEvent

BAG = FILES / "hip_v1"


@pytest.fixture
def frame():
    return simulated_walk(15).to_dataframe()


def test_importing_it_loads_nothing_heavy_and_every_name_works_without_ros():
    code = """
import sys, limbkit
assert not {"numpy", "pandas", "yaml", "typer", "rclpy"} & sys.modules.keys()
sys.modules.update(dict.fromkeys(["rclpy", "limbkit_msgs", "std_msgs", "sensor_msgs"]))
assert all(getattr(limbkit, name).__doc__ for name in limbkit.__all__)
print(len(limbkit.analyze_gait(sys.argv[1]).table))
"""
    assert subprocess.check_output([sys.executable, "-c", code, BAG], text=True) == "769\n"


def test_gait_is_the_commands_summary_table_and_text(limbkit, tmp_path):
    result = api.analyze_gait(str(BAG), method="afo", controller="delayed_feedback")
    command = ("gait", BAG, "--method", "afo", "--controller", "delayed_feedback")
    assert result.summary == limbkit(*command, "--json", "--out", tmp_path / "o.csv").json
    assert f"{result}\n" == limbkit(*command).out
    written = pd.read_csv(tmp_path / "o.csv")
    pd.testing.assert_frame_equal(
        result.table.replace("", np.nan), written, check_dtype=False, atol=1e-6
    )


def test_a_path_a_frame_a_recording_and_a_list_are_the_same_walk(frame, tmp_path):
    frame.to_csv(path := tmp_path / "walk.csv", index=False)
    expected = api.analyze_gait(path).table
    timed = frame.drop(columns="time_s").set_index(pd.to_timedelta(frame.time_s, "s"))
    for given in (str(path), frame, frame.set_index("time_s"), timed, api.read(path), [frame]):
        pd.testing.assert_frame_equal(api.analyze_gait(given).table, expected, atol=1e-4)
    both = api.analyze_gait([path, frame])
    assert both.table.recording.value_counts().to_dict() == {str(path): 1500, "DataFrame": 1500}


def test_a_frames_names_and_units_are_read_as_a_tables_are(frame):
    own = pd.DataFrame({"Time (ms)": 1e3 * frame.time_s, "L": -np.degrees(frame.hip_left_rad)})
    for rules in ({"hip_left_rad": "-L:deg"}, "hip_left_rad=-L:deg", ["hip_left_rad=-L:deg"]):
        read = api.read(own, map=rules).to_dataframe()
        pd.testing.assert_frame_equal(read, frame[["time_s", "hip_left_rad"]])
    assert list(own) == ["Time (ms)", "L"]


def test_a_bag_as_a_frame_is_its_export(limbkit, tmp_path):
    limbkit(
        "export", BAG, "--out", tmp_path / "e.csv", "--stream", "/joint_states", "--rate-hz", 50
    )
    frame = api.read(BAG).to_dataframe("/joint_states", rate_hz=50)
    pd.testing.assert_frame_equal(
        frame.replace("", np.nan), pd.read_csv(tmp_path / "e.csv"), check_dtype=False
    )


def test_a_controller_may_be_given_as_a_class(frame):
    class Mine:
        def step(self, time_s, gait):
            return 1.5, 0.0

    assert set(api.analyze_gait(frame, controller=Mine).table.torque_left_nm) == {1.5}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: api.analyze_gait(f.drop(columns="time_s")), "DataFrame.*no column 'time_s'"),
        (lambda f: api.analyze_gait(f.to_numpy()), "not a ndarray"),
        (lambda f: api.analyze_gait([]), "is empty"),
        (lambda f: api.analyze_gait(f, method="pso"), "did you mean 'psao'"),
        (lambda f: api.analyze_gait(f, "shank", controller="none"), "takes no controller"),
        (lambda f: api.analyze_gait(BAG).report(BAG / "metadata.yaml"), "would be overwritten"),
        (lambda f: api.analyze_stretches(f, mass=70), "did you mean 'mass_kg'"),
        (lambda f: api.fit_knee(f, model="hil"), "did you mean 'hill'"),
    ],
)
def test_bad_input_is_a_limbkit_error_with_its_cause(frame, call, message):
    with pytest.raises(api.LimbkitError, match=message):
        call(frame)


def test_in_a_notebook_a_result_is_its_report_and_styles_nothing_else(frame, tmp_path):
    result = api.analyze_gait(frame)
    shown = result._repr_html_()
    assert shown.strip() in result.report(tmp_path / "r.html").read_text()
    rules = shown.partition("<style>")[2].partition("</style>")[0].strip().splitlines()
    assert all(re.match(r"(@(media|container) [^{]+\{ )?\.limbkit", rule) for rule in rules)
    assert ("<img" in shown, "<body" in shown) == (True, False)


def test_stretches_are_the_commands(limbkit):
    session = FILES / "session_v1"
    expected = limbkit("spasticity", "analyze", session, "--mass-kg", 30, "--json").json
    for given in (session, api.read(session)):
        result = api.analyze_stretches(given, mass_kg=30)
        assert result.summary == expected
    assert list(result.table.travel_deg) == [trial["travel_deg"] for trial in expected["trials"]]
    assert "Ankle stretch test" in result._repr_html_()


def test_a_knee_model_is_the_commands(limbkit, tmp_path):
    path, saved = next(data_path("emg").glob("*walk*.csv")), tmp_path / "m.json"
    model = api.fit_knee(pd.read_csv(path), model="best")
    fitted = limbkit("emg", "fit", path, "--out", saved, "--json").json
    assert model.summary["recordings"][0]["r2"] == pytest.approx(fitted["recordings"][0]["r2"])
    expected = limbkit("emg", "predict", saved, path, "--json").json
    assert api.load_knee(saved).predict(path).summary == expected
    estimate = model.predict(str(path))
    assert estimate.summary["rmse_nm"] == pytest.approx(expected["rmse_nm"], rel=1e-3)
    assert list(estimate.table) == ["time_s", "knee_torque_nm"]
    assert "Knee torque from EMG" in model._repr_html_()


def test_the_report_tells_applied_torque_from_asked_in_each_marked_stretch(tmp_path):
    from limbkit.gait.analysis import GaitAnalysis
    from limbkit.gait.result import recorded_result

    run = simulated_walk(30)
    [offline] = api.analyze_gait(run).results
    joints, asked = run.streams.pop("table"), offline.streams["/assist/torque"].columns
    joints.columns |= {name: np.where(joints.time_s > 20, nm, 0.0) for name, nm in asked.items()}
    run.streams = {"/joint_states": joints, **offline.streams}
    run.safety = [SafetyEvent(0.0, "disabled", ""), SafetyEvent(20.0, "enabled", "")]
    run.marks = [Mark(10.0, "<b>off</b>"), Mark(20.0, "on")]
    analysis = GaitAnalysis([recorded_result(run)])
    [whole] = analysis.summary["recordings"]
    assert whole["enabled_pct"] == pytest.approx(100 / 3, abs=0.1)
    assert [each["text"] for each in whole["marks"]] == ["", "<b>off</b>", "on"]
    everything, off, on = (each["legs"]["left"] for each in (whole, *whole["marks"][1:]))
    assert off["peak_applied_nm"] == 0.0 < 1.0 < off["peak_asked_nm"]
    assert off["mean_applied_work_j"] is off["mean_work_j"] is None
    assert on["mean_applied_work_j"] == on["mean_work_j"]
    assert everything["mean_applied_work_j"] == pytest.approx(on["mean_work_j"], rel=0.05)
    page = analysis.report(tmp_path / "r.html").read_text()
    assert "&lt;b&gt;off&lt;/b&gt; (from 10.0 s)" in page
    assert "Work per steady stride, applied" in page
