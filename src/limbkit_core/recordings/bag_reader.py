"""Reads a bag into a `Recording`. Topics of other types are counted and timed, but not decoded."""

import json
from pathlib import Path
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore

from limbkit_core.errors import RecordingError
from limbkit_core.files import read_yaml, without_version
from limbkit_core.recordings.bag_files import RawMessage, raw_messages
from limbkit_core.recordings.bag_writer import FORMAT_KEY, FORMAT_VERSION
from limbkit_core.recordings.columns import COLUMNS_OF, seconds
from limbkit_core.recordings.recording import ParameterChange, Recording, SafetyEvent, StreamBuilder

_PARAMETERS = "limbkit_msgs/msg/NodeParameters"
_SAFETY = "limbkit_msgs/msg/SafetyState"
_EMG = "limbkit_msgs/msg/EmgBlock"
_DECODED = {*COLUMNS_OF, _PARAMETERS, _SAFETY, _EMG}


class _Decoder:
    """Decodes by the bag's own definitions, so that older bags open after a message has grown."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._store = get_typestore(Stores.ROS2_JAZZY)

    def decode(self, raw: RawMessage) -> Any:
        """None for a type that limbkit does not use, or that the bag does not define."""
        topic, store = raw.topic, self._store
        if topic.kind not in _DECODED:
            return None
        try:
            if topic.kind not in store.fielddefs:
                if not topic.definition:
                    return None
                types = get_types_from_msg(topic.definition, topic.kind)
                store.register({k: v for k, v in types.items() if k not in store.fielddefs})
            return store.deserialize_cdr(raw.data, topic.kind)
        except (SerdeError, TypesysError) as error:
            raise RecordingError(
                f"{self._path}: the {topic.name} message received at {raw.received_ns / 1e9:.3f} s"
                f" is not a {topic.kind}: {error}"
            ) from None


def _check_version(path: Path) -> None:
    metadata = (path if path.is_dir() else path.parent) / "metadata.yaml"
    if metadata.is_file() and FORMAT_KEY in metadata.read_text(errors="replace"):
        custom = read_yaml(metadata).get("rosbag2_bagfile_information", {}).get("custom_data", {})
        version = str(custom.get(FORMAT_KEY, FORMAT_VERSION))
        number = int(version) if version.isdigit() else version
        without_version({"format_version": number}, FORMAT_VERSION, metadata)


def _add_block(builder: StreamBuilder, time_s: float, block: Any) -> None:
    names = [f"emg_{muscle}_v" for muscle in block.muscles]
    if names and block.rate > 0.0 and len(block.samples) % len(names) == 0:
        for i, row in enumerate(block.samples.reshape(-1, len(names)).tolist()):
            builder.add_named(time_s + i / block.rate, dict(zip(names, row, strict=True)))


def read_bag(path: Path) -> Recording:
    """Times are header stamps, or the time of receipt for a message without one."""
    _check_version(path)
    decoder = _Decoder(path)
    builders: dict[str, StreamBuilder] = {}
    blocks: dict[str, StreamBuilder] = {}
    recording = Recording(path, {})
    for raw in raw_messages(path):
        name, kind, _ = raw.topic
        if name not in builders:
            builders[name] = StreamBuilder(kind=kind)
        message = decoder.decode(raw)
        time_s, row = raw.received_ns / 1e9, {}
        if message is not None and kind == _PARAMETERS:
            values, files = json.loads(message.values), json.loads(message.files)
            change = ParameterChange(seconds(message.header.stamp), message.node, values, files)
            recording.parameters.append(change)
        elif message is not None:
            if hasattr(message, "header"):
                time_s = seconds(message.header.stamp)
            if kind == _SAFETY:
                recording.safety.append(SafetyEvent(time_s, message.state, message.reason))
            elif kind == _EMG:
                _add_block(
                    blocks.setdefault(f"{name}/samples", StreamBuilder(kind=kind)), time_s, message
                )
            else:
                row = COLUMNS_OF[kind](message)
        builders[name].add_named(time_s, row)
    # Sensors first: a controller's output may have a column of the same name.
    order = sorted(builders, key=lambda name: (name != "/joint_states", name != "/imu/data", name))
    recording.streams = {name: builders[name].build() for name in order}
    recording.unpacked = {name: builder.build() for name, builder in blocks.items()}
    return recording
