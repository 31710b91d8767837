import math
import sys

import numpy as np
import pytest
from support.exports import DISCOVER, MOT, TRC, VICON
from support.walking import data_path

from limbkit_core.errors import RecordingError, RecordingWarning
from limbkit_core.recordings.reader import read_recording

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def read(content, *rules):
        (tmp_path / "export.txt").write_text(content)
        return read_recording(tmp_path / "export.txt", rules)

    return read


def real(name, *rules):
    return read_recording(data_path(f"formats/{name}"), rules)


def values(recording, name):
    return recording.stream_with(name).columns[name]


@pytest.mark.parametrize(
    ("name", "rows", "said", "channel", "first"),
    [
        ("normal_gait.mot", 51, "is flipped", "knee_right_rad", math.radians(3.94)),
        ("subject01_walk1_ik.mot", 211, "is flipped", "knee_left_rad", math.radians(3.45811078)),
        ("subject01_walk_IK.mot", 151, "is flipped", "hip_right_rad", math.radians(-29.10815989)),
        ("subject01_walk1_RRA_Kinematics_q_standard.sto", 30, "flipped", "pelvis_tx_m", 0.60316252),
        ("coordinates.sto", 1350, "is kept", "knee_right_rad", 0.378135077733834),
        ("id_walk.sto", 1350, "patella", "knee_right_torque_nm", -64.24946116),
        (
            "std_subject01_InverseDynamics.sto",
            73,
            "not show",
            "knee_angle_r_torque_nm",
            22.04457673,
        ),
        ("subject01_walk1_InverseDynamics.sto", 76, "not show", "hip_right_torque_nm", 29.6340337),
    ],
)
def test_opensim_files_say_what_was_made_of_the_knee(name, rows, said, channel, first):
    with pytest.warns(RecordingWarning, match=said) as warned:
        recording = real(f"opensim/{name}")
    assert (len(warned), recording.samples) == (1, rows)
    assert values(recording, channel)[0] == pytest.approx(first)
    if said == "not show":
        assert not recording.stream_with("knee_right_torque_nm", "knee_left_torque_nm")


def test_opensim_forces_and_markers():
    assert values(real("opensim/subject01_walk1_grf.mot"), "ground_force_vy_n")[0] == 745.4661142
    [markers] = real("opensim/subject01_walk1.trc").streams.values()
    assert (len(markers.columns), len(markers.time_s)) == (3 * 41, 151)
    assert markers.columns["marker_l_asis_z_m"][0] == pytest.approx(-0.08890979)
    with pytest.raises(RecordingError, match="OpenSim model"):
        real("opensim/gait2392_thelen2003muscle.osim")


def test_a_rule_by_the_files_name_starts_from_the_files_sign_and_ends_the_warning(read):
    stated = read(MOT, "knee=-knee_angle_r")
    with pytest.warns(RecordingWarning, match="is flipped"):
        picked = read(MOT, "knee=knee_right")
    for recording in (stated, picked):
        assert values(recording, "knee_rad") == pytest.approx(np.radians([5, 45, 60]))
        assert values(recording, "knee_torque_nm").tolist() == [-20, -30, -40]


def test_a_knee_that_hardly_bends_is_not_guessed(read):
    with pytest.warns(RecordingWarning, match="does not show the knee's sign"):
        recording = read(MOT.replace("-45", "-9").replace("-60", "-12"))
    assert not recording.stream_with("knee_right_rad", "knee_right_torque_nm")


def test_opensim_headers_that_say_too_little_or_too_much(read):
    with pytest.warns(RecordingWarning, match="too large for radians"):
        recording = read(MOT.replace("inDegrees=yes", ""), "knee=-knee_angle_r")
    assert values(recording, "hip_right_rad")[0] == pytest.approx(math.radians(10))
    with pytest.warns(RecordingWarning, match="read 3 of the 9 rows"):
        read(MOT.replace("nRows=3", "nRows=9"), "knee=-knee_angle_r")
    speeds = read(MOT.replace("Coordinates", "Speeds"), "knee=-knee_angle_r")
    assert speeds.stream_with("hip_right_radps")
    assert not speeds.stream_with("hip_right_rad")


def test_markers_have_gaps_and_unrounded_times(read):
    [markers] = read(TRC).streams.values()
    assert markers.time_s.tolist() == [0.0, 1 / 60]
    np.testing.assert_equal(markers.columns["marker_l_heel_y_m"], [np.nan, 0.002])


def test_vicons_text_export_equals_the_c3d_file_of_the_same_trial():
    pytest.importorskip("ezc3d")
    text, c3d = real("vicon/analogs.csv").streams["devices"], real("vicon/markers_analogs.c3d")
    analogs, points = c3d.streams["analogs"], c3d.streams["points"]
    assert (len(text.columns), len(analogs.columns), len(points.columns)) == (38, 38, 3 * 51)
    np.testing.assert_allclose(text.time_s, analogs.time_s)
    np.testing.assert_allclose(points.time_s, analogs.time_s[::20])
    for in_text, in_c3d in (("voltage_1", "voltage_1"), ("sensor_1", "delt_ant")):
        expected = analogs.columns[f"emg_{in_c3d}_v"]
        np.testing.assert_allclose(text.columns[f"emg_{in_text}_v"], expected, rtol=5e-3, atol=1e-7)
    left, right = ([points.columns[f"marker_asis{s}_{a}_m"] for a in "xyz"] for s in "lr")
    assert 0.15 < np.nanmedian(np.linalg.norm(np.subtract(left, right), axis=0)) < 0.35


def test_a_cut_c3d_file_gives_its_beginning_and_one_that_crashes_ezc3d_is_refused(tmp_path):
    pytest.importorskip("ezc3d")
    data = data_path("formats/vicon/markers_analogs.c3d").read_bytes()[:100_000]
    (tmp_path / "t.c3d").write_bytes(data)
    with pytest.warns(RecordingWarning, match="read 22 of the 580 frames"):
        assert len(read_recording(tmp_path / "t.c3d").streams["analogs"].time_s) == 440
    (tmp_path / "t.c3d").write_bytes(data[:733] + b"\xc3" + data[734:])
    with pytest.raises(RecordingError, match="a damaged one"):
        read_recording(tmp_path / "t.c3d")


def test_c3d_without_its_extra_names_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ezc3d", None)
    (tmp_path / "t.C3D").write_bytes(b"\x02\x50" + bytes(1022))
    with pytest.raises(RecordingError, match="'c3d' extra, or just: pip install ezc3d"):
        read_recording(tmp_path / "t.C3D")


def test_vicons_sections_share_their_time(read):
    with pytest.warns(RecordingWarning, match="is kept"):
        recording = read(VICON)
    assert {name: each.time_s.tolist() for name, each in recording.streams.items()} == {
        "devices": [0.02, 0.025, 0.03, 0.035],
        "model_outputs": [0.02, 0.03],
        "trajectories": [0.02, 0.03],
    }
    assert values(recording, "emg_soleus_v")[0] == 0.0005
    assert values(recording, "plate_1_force_fz_n")[1] == -710
    assert values(recording, "hip_left_rad")[0] == pytest.approx(math.pi / 10)
    assert values(recording, "knee_left_rad")[1] == pytest.approx(math.pi / 2)
    np.testing.assert_equal(values(recording, "marker_lhee_z_m"), [0.03, np.nan])


def test_delsys_keeps_each_rate():
    with pytest.warns(RecordingWarning, match="2519 of the 81141 samples"):
        recording = real(
            "delsys/truncated_trigno_sample.csv", "emg_soleus_v=Mini sensor 11: EMG 11"
        )
    emg, motion = recording.streams.values()
    assert (recording.samples, len(motion.time_s), len(motion.columns)) == (2519, 297, 12)
    assert {name: each[-1] for name, each in emg.columns.items()} == {
        "emg_mini_sensor_10_v": 0.0002955825,
        "emg_soleus_v": -1.762417e-05,
    }


def test_trigno_discover_names_channels_by_their_sensor(read):
    recording = read(DISCOVER, "emg=emg_r")
    assert values(recording, "emg_tibialis_v").tolist() == [0.004, 0.005, 0.006]
    assert values(recording, "r_soleus_acc_x_mps2") == pytest.approx([9.80665, 19.6133])
