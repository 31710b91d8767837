"""EDF, MATLAB, XDF, APDM and Xsens files as real programs write them, and exports saved by Excel."""

import numpy as np
import pytest
from scipy.io import savemat
from support import containers

import limbkit
from limbkit_core.errors import RecordingError, RecordingWarning


def edf(path, *fields, records=4):
    """Each signal is a label, a unit and a range, and has half of its range throughout."""
    head = b"0".ljust(168) + b"01.01.2000.00.00" + f"{256 * (len(fields) + 1):<52}".encode()
    head += f"{4:<8}{'0,5':<8}{len(fields):<4}".encode()
    signals = [(a, b"", b, b"-" + c, c, b"-32000", b"32000", b"", b"50", b"") for a, b, c in fields]
    for i, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        head += b"".join(each[i].ljust(width) for each in signals)
    path.write_bytes(head + np.full(records * 50 * len(fields), 16000, "<i2").tobytes())
    return path


def test_an_edf_header_may_have_any_micro_sign_and_decimal_commas(tmp_path):
    signs = [
        "µV".encode("latin-1"),
        "µV".encode(),
        "μV".encode(),
        "μV".encode("shift-jis"),
        b"uV\0\0",
    ]
    fields = [(f"EMG {i}".encode(), each, b"500,5") for i, each in enumerate(signs)]
    [stream] = limbkit.read(edf(tmp_path / "a.edf", *fields)).streams.values()
    assert {name: each[0] for name, each in stream.columns.items()} == pytest.approx(
        {f"emg_{i}_v": 250.25e-6 for i in range(5)}
    )
    assert stream.time_s[1] == pytest.approx(0.01)


def test_what_an_edf_file_lacks_is_said(tmp_path):
    fields = (b"EMG a", b"uV", b"500"), (b"EMG b", b"uV", b"0"), (b"EMG c", b"?V", b"500")
    with pytest.warns(RecordingWarning) as warned:
        recording = limbkit.read(edf(tmp_path / "a.edf", *fields, records=3))
    assert recording.names == ["emg_a_v", "emg_c_unknown_unit"]
    assert "'EMG b' has no range" in str(warned[0].message)
    assert "read 150 of the 200 samples" in str(warned[1].message)


def rates(recording):
    return {name: round(1 / each.time_s[1]) for name, each in recording.streams.items()}


def test_a_matlab_files_rate_is_not_given_to_shorter_arrays(tmp_path):
    arrays = {"emg_soleus_mv": np.ones(2000), "ankle_angle_deg": np.ones(200), "fs": 1000}
    savemat(path := tmp_path / "a.mat", arrays)
    with pytest.warns(RecordingWarning, match="ankle_angle_deg, and no time, since 1000 Hz is"):
        assert rates(limbkit.read(path)) == {"emg_soleus_mv": 1000}
    assert rates(limbkit.read(path, "time_s=100hz")) == {
        "emg_soleus_mv": 1000,
        "ankle_angle_deg": 100,
    }


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*share channels")
def test_trials_share_a_rate_and_an_array_may_have_its_own(tmp_path):
    trials = {"slow": {"hip": np.ones(300)}, "fast": {"hip": np.ones(200)}, "fs": 100}
    savemat(path := tmp_path / "a.mat", trials | {"emg": np.ones(900), "fs_emg": 300})
    assert rates(limbkit.read(path)) == {"emg": 300, "slow": 100, "fast": 100}


@pytest.mark.slow
@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_matlab_tables_are_read_and_their_workspace_is_no_channel(tmp_path, version):
    import pandas

    matio = pytest.importorskip("matio")
    table = pandas.DataFrame({"Time": [0.0, 0.01, 0.02], "hip_left_deg": [0.0, 45.0, 90.0]})
    timed = pandas.DataFrame(
        {"load_left_n": [1.0, 2.0]}, pandas.to_timedelta([0, 500], "ms").as_unit("ns")
    )
    variables = {"walk": table, "plate": timed, "fs": np.array([[100.0]])}
    matio.save_to_mat(str(path := tmp_path / "a.mat"), variables, version)
    streams = limbkit.read(path).streams
    assert streams.keys() == {"walk", "plate"}
    assert streams["walk"].columns["hip_left_rad"] == pytest.approx([0, np.pi / 4, np.pi / 2])
    assert streams["plate"].time_s == pytest.approx([0.0, 0.5])


def workbook(path, text):
    """As Excel takes in a text: whatever looks like a number becomes one."""
    import openpyxl

    book = openpyxl.Workbook()
    for line in text.splitlines():
        cells = line.split(",")
        book.active.append([float(c) if c.replace(".", "").isdigit() else c or None for c in cells])
    book.save(path)
    return path


def test_a_vicon_export_is_the_same_after_excel(tmp_path):
    text = (
        "Devices\n2000\n,,EMG - Voltage,\nFrame,Sub Frame,1,2\n,,V,V\n1,0,0.5,1\n1,1,0.25,2\n\n"
        "Model Outputs\n1000\n,,P:LHipAngles,,\nFrame,Sub Frame,X,Y,Z\n,,deg,deg,deg\n1,0,9,0,0\n"
    )
    (tmp_path / "a.csv").write_text(text)
    plain, saved = (
        limbkit.read(tmp_path / "a.csv"),
        limbkit.read(workbook(tmp_path / "a.xlsx", text)),
    )
    assert {"emg_voltage_1_v", "hip_left_rad"} < set(saved.names)
    assert saved.to_dataframe().equals(plain.to_dataframe())


def test_a_sheet_without_channels_is_refused(tmp_path):
    with pytest.raises(RecordingError, match="no column of numbers"):
        limbkit.read(workbook(tmp_path / "a.xlsx", "time_s,note\n0,a\n0.01,b\n"))


@pytest.mark.parametrize("separator", ["\t", " ", ";"])
def test_mt_managers_export_without_a_clock_asks_for_the_rate(tmp_path, separator):
    rows = "PacketCounter|SampleTimeFine|Acc_Z|Gyr_Y\n00100||9.8|1.0\n00102||9.7|2.0\n"
    (path := tmp_path / "a.txt").write_text("// ENU\n" + rows.replace("|", separator))
    with pytest.raises(RecordingError, match=r"has no clock.*time_s=100hz"):
        limbkit.read(path)
    table = limbkit.read(path, "time_s=50hz").to_dataframe()
    assert table.to_dict("list") == {
        "time_s": [0.0, 0.04], "accel_z_mps2": [9.8, 9.7], "gyro_y_radps": [1.0, 2.0],
    }  # fmt: skip


@pytest.mark.parametrize("above", ["", "sep=,\n", "DeviceTag:,Shank\nOutputRate:,60Hz\n\n"])
def test_a_dots_clock_counts_microseconds_and_its_gyroscope_degrees(tmp_path, above):
    ticks = (2**32 - 40_000 + np.arange(6) * 1e6 / 60).round().astype(int) % 2**32
    rows = "".join(f"{i}, {each}, 90.0, 180.0, \n" for i, each in enumerate(ticks))
    (path := tmp_path / "a.csv").write_text(
        f"{above}PacketCounter,SampleTimeFine,Euler_Y,Gyr_Y,\n{rows}"
    )
    table = limbkit.read(path).to_dataframe()
    assert table["time_s"].tolist() == pytest.approx(np.arange(6) / 60, abs=2e-6)
    assert table.loc[0, ["euler_y_rad", "gyro_y_radps"]].tolist() == pytest.approx(
        [np.pi / 2, np.pi]
    )


def test_xdf_streams_and_markers_come_on_the_recorders_clock_with_their_gaps(tmp_path):
    time_s = np.delete(np.arange(300) / 100, np.s_[100:150])
    emg = [1, "Amplifier", "EMG", 100, time_s + 1000, np.ones((250, 1)), [("soleus", "microvolts")]]
    words = containers.xdf_stream(
        2, "Notes", "Markers", 0, [21.0, 22.5], [["on"], ["off"]], (), -10.0
    )
    data = b"XDF:" + words + containers.xdf_stream(*emg, offset_s=-990.0)
    (path := tmp_path / "a.xdf").write_bytes(data)
    recording = limbkit.read(path)
    assert recording.streams["Amplifier"].time_s == pytest.approx(time_s + 10.0, abs=1e-4)
    assert recording.streams["Amplifier"].columns["emg_soleus_v"] == pytest.approx(1e-6)
    assert [(round(at, 4), text) for at, text in recording.marks] == [(11.0, "on"), (12.5, "off")]
    path.write_bytes(data[:-200])
    with pytest.warns(RecordingWarning, match="cut short"):
        assert limbkit.read(path).samples == 125


@pytest.mark.parametrize("version", [4, 5])
def test_each_of_apdms_sensors_is_named_by_its_place(tmp_path, version):
    import h5py

    time_us, values = 1_700_000_000_000_000 + 7812 * np.arange(5), np.arange(15.0).reshape(5, 3)
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        if version == 5:
            file["Sensors/12/Time"], file["Sensors/12/Gyroscope"] = time_us, values
            file["Sensors/12/Gyroscope"].attrs["Units"] = np.bytes_("rad/s")
            file.create_group("Sensors/12/Configuration").attrs["Label 0"] = np.bytes_("Left Foot")
        else:
            file["SI-12/Time"], file["SI-12/Calibrated/Gyroscopes"] = time_us, values
            file.attrs.update(
                CaseIdList=np.array([b"SI-12"]), MonitorLabelList=np.array([b"Left Foot"])
            )
        file["Annotations"] = np.array(
            [(time_us[1], b"go")], [("Time", "u8"), ("Annotation", "S9")]
        )
    recording = limbkit.read(path)
    stream = recording.streams["Left Foot"]
    assert stream.columns["left_foot_gyro_y_radps"].tolist() == values[:, 1].tolist()
    assert np.diff(stream.time_s) == pytest.approx(0.007812, abs=1e-6)
    assert recording.marks == [(stream.time_s[1], "go")]


def apdm_text(path, head, rows, separator=","):
    lines = [*head, *(",".join(map(str, row)) for row in rows)]
    text = "\n".join(lines) + "\n"
    path.write_text(text if separator == "," else text.replace(",", ";").replace(".", ","))
    return path


@pytest.mark.parametrize("separator", ",;")
def test_apdms_format_7_has_every_axis_of_every_sensor(tmp_path, separator):
    head = [
        "Format=7" + "".join(f",I1,,,{number}" + "," * 10 for number in (41, 52)),
        "Time" + ",Accelerometer,,,Gyroscope,,,Magnetometer,,,Barometer,Orientation,,," * 2,
        ",X,Y,Z,X,Y,Z,X,Y,Z,,S,X,Y,Z" * 2,
    ]
    rows = [[1_700_000_000_000_000 + 7812 * i, *(np.arange(28) / 4)] for i in range(5)]
    streams = limbkit.read(apdm_text(tmp_path / "a.csv", head, rows, separator)).streams
    assert list(streams) == ["sensor 41", "sensor 52"]
    second = {name: values[0] for name, values in streams["sensor 52"].columns.items()}
    assert list(second.values()) == (np.arange(14, 28) / 4).tolist()
    assert (second["sensor_52_accel_z_mps2"], second["sensor_52_gyro_y_radps"]) == (4.0, 4.5)
    assert second["sensor_52_quaternion_w"] == 6.0
    assert np.diff(streams["sensor 41"].time_s) == pytest.approx(0.007812, abs=1e-6)
    with pytest.raises(RecordingError, match="lacks its headings"):
        limbkit.read(apdm_text(tmp_path / "b.csv", head[:1], []))


def test_apdms_older_export_names_each_sensor_in_its_first_column(tmp_path):
    head = ["Metadata" + ",Sync Count,Time,Acceleration X (m/s^2),Angular Velocity X (rad/s)" * 2]
    notes = ["File Format Version=3", "Monitor Labels= :Left Foot:Lumbar", "", ""]
    start = 1_700_000_000_000_000
    rows = [
        [note, i, start + 7812 * i, 1.5, 2.5, i, start + 7812 * i + 100, 3.5, 4.5]
        for i, note in enumerate(notes)
    ]
    streams = limbkit.read(apdm_text(tmp_path / "a.csv", head, rows)).streams
    assert streams["Left Foot"].columns["left_foot_accel_x_mps2"].tolist() == [1.5] * 4
    assert streams["Lumbar"].columns["lumbar_gyro_x_radps"].tolist() == [4.5] * 4
    assert streams["Lumbar"].time_s - streams["Left Foot"].time_s == pytest.approx(1e-4, abs=1e-6)


def test_an_hdf5_file_that_leads_into_another_is_refused(tmp_path):
    import h5py

    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["Sensors"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "/")
    with pytest.raises(RecordingError, match="refers to other files"):
        limbkit.read(path)
