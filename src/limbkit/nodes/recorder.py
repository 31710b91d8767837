"""Records every topic into a rosbag2 bag."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from limbkit.node_settings import RecorderParameters, is_recorded
from limbkit_core.errors import RecordingError, SettingError
from limbkit_core.recordings.bag_writer import BagWriter
from limbkit_core.ros.definitions import message_class, message_definition
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_core.ros.scheduling import Priority

_DISCOVER_S = 0.2
_DRAIN_S = 0.4  # the other nodes are told to end at the same moment, and their last words matter
_QUEUE = 5000  # seconds of messages, in case the disk stalls


class RecorderNode(LimbkitNode[RecorderParameters]):
    priority = Priority.BACKGROUND

    def __init__(self) -> None:
        super().__init__("recorder", RecorderParameters)
        if not self.settings.folder:
            raise SettingError("the parameter 'folder' must name the bag's folder")
        self._bag = BagWriter(Path(self.settings.folder).expanduser())
        self._seen: set[str] = set()
        self.create_timer(_DISCOVER_S, self._discover)
        self.create_timer(self.settings.flush_s, self._flush)

    def drain(self, spin_once: Callable[[], None]) -> None:
        deadline = time.monotonic() + _DRAIN_S
        while time.monotonic() < deadline:
            spin_once()

    def close(self) -> None:
        self._bag.close()

    def _flush(self) -> None:
        try:
            self._bag.flush()
        except OSError as error:
            raise RecordingError(
                f"{self.settings.folder}: cannot write: {error.strerror}"
            ) from None

    def _discover(self) -> None:
        for topic, kinds in self.get_topic_names_and_types():
            if topic in self._seen or not is_recorded(topic):
                continue
            if not (publishers := self.get_publishers_info_by_topic(topic)):
                continue
            self._seen.add(topic)
            try:
                kind, definition = message_class(kinds[0]), message_definition(kinds[0])
            except (ImportError, AttributeError, LookupError, OSError):
                self.get_logger().warning(f"not recording {topic}: {kinds[0]} is not installed")
                continue
            # The most that every publisher offers: asking for more would give silence.
            offers = [publisher.qos_profile for publisher in publishers]
            reliable = all(each.reliability == ReliabilityPolicy.RELIABLE for each in offers)
            latched = all(each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in offers)
            profile = QoSProfile(
                depth=_QUEUE,
                reliability=ReliabilityPolicy.RELIABLE
                if reliable
                else ReliabilityPolicy.BEST_EFFORT,
                durability=DurabilityPolicy.TRANSIENT_LOCAL
                if latched
                else DurabilityPolicy.VOLATILE,
            )
            type_hash = publishers[0].topic_type_hash
            hash_text = f"RIHS01_{bytes(type_hash.value).hex()}" if type_hash.version == 1 else ""
            self._bag.add_topic(topic, kinds[0], definition, latched, hash_text)
            self.create_subscription(kind, topic, partial(self._write, topic), profile, raw=True)

    def _write(self, topic: str, data: bytes) -> None:
        self._bag.write(topic, time.time_ns(), data)


if __name__ == "__main__":
    run_node(RecorderNode)
