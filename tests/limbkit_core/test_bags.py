import shutil

import pytest
import yaml
from support.walking import FILES, data_path

from limbkit_core.errors import LimbkitError, RecordingWarning
from limbkit_core.recordings.reader import read_recording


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
