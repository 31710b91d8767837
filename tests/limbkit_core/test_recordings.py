import shutil

import numpy as np
import pytest
import yaml
from support.walking import FILES, data_path

from limbkit_core.errors import LimbkitError, RecordingError, RecordingWarning
from limbkit_core.recordings.reader import read_recording
from limbkit_core.recordings.table import write_table


def table(tmp_path, text, encoding="utf-8"):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    return read_recording(tmp_path / "t.csv").streams["table"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time_s,a_rad\n0,1.5\n0.1,\n", "utf-8"),
        ("Time_S ; A_rad\r\n0;1,5\r\n\r\n0,1;NA\r\n", "utf-8-sig"),
        ("time_s\ta_rad\tnote\n0\t1.5\tstart\n0.1\tnan\t\n", "utf-16"),
    ],
)
def test_usual_forms_of_a_table(tmp_path, text, encoding):
    stream = table(tmp_path, text, encoding)
    assert stream.time_s.tolist() == [0.0, 0.1]
    np.testing.assert_equal(stream.columns, {"a_rad": [1.5, np.nan]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("t,a\n0,1\n", "line 1: no column 'time_s'"),
        ("time_s,a,a\n0,1,2\n", "'a' appears twice"),
        ("time_s,a\n0,1\n1\n", "line 3: 1 values for 2 columns"),
        ("time_s,a\n0,1\n1,oops\n", "line 3, column 'a': 'oops' is not a number"),
        ("time_s,a\n1,1\n0,1\n", "line 3: time_s goes back"),
        ("time_s,a\n,1\n", "line 2, column 'time_s'"),
    ],
)
def test_a_bad_table_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(RecordingError, match=message):
        table(tmp_path, text)


def test_a_written_table_keeps_times_since_1970_and_empty_cells(tmp_path):
    time_s = np.array([1.8e9 + 0.005, 1.8e9 + 0.01])
    write_table(tmp_path / "t.csv", time_s, {"a": np.array([np.nan, 2.0]), "b": time_s > time_s[0]})
    assert (tmp_path / "t.csv").read_text() == (
        "time_s,a,b\n1800000000.005,,0\n1800000000.01,2.000000,1\n"
    )


def _counts(folder):
    metadata = yaml.safe_load((folder / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    topics = metadata["topics_with_message_count"]
    return {t["topic_metadata"]["name"]: t["message_count"] for t in topics if t["message_count"]}


def _read_counts(path):
    return {name: len(stream.time_s) for name, stream in read_recording(path).streams.items()}


@pytest.mark.parametrize(
    "name",
    [
        "file_compression", "kilted_mcap_zstd", "mcap_services", "mcap_split", "mcap_talker",
        "message_compression", "sqlite3_empty", "sqlite3_services", "sqlite3_split", "turtlebot_humble",
    ],
)  # fmt: skip
def test_bags_of_other_programs_give_the_counts_in_their_metadata(name):
    folder = data_path(f"bags/{name}")
    assert _read_counts(folder) == _counts(folder)


def test_a_version_1_bag_opens_whole():
    assert _read_counts(FILES / "hip_v1") == _counts(FILES / "hip_v1")
    bag = read_recording(FILES / "hip_v1")
    assert [event.state for event in bag.safety] == ["disabled", "enabled", "fading", "disabled"]
    assert "template_left" in next(c for c in bag.parameters if c.node == "psao").files["wearer"]


def test_a_cut_bag_gives_its_beginning(tmp_path):
    data = (FILES / "hip_v1" / "hip_v1_0.mcap").read_bytes()
    whole = read_recording(FILES / "hip_v1").streams["/joint_states"].time_s
    lengths = []
    for share in (0.3, 0.55, 0.8):
        (tmp_path / "cut.mcap").write_bytes(data[: int(share * len(data))])
        with pytest.warns(RecordingWarning, match="cut short"):
            part = read_recording(tmp_path / "cut.mcap").streams["/joint_states"].time_s
        assert part.tolist() == whole[: len(part)].tolist()
        lengths.append(len(part))
    assert 0 < lengths[0] < lengths[1] < lengths[2]


def test_a_bag_from_a_later_limbkit_is_refused(tmp_path):
    metadata = shutil.copytree(FILES / "hip_v1", tmp_path / "bag") / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("format_version: '1'", "format_version: '99'"))
    with pytest.raises(LimbkitError, match="format_version is 99"):
        read_recording(tmp_path / "bag")
