"""Records every topic into a rosbag2 bag."""

import contextlib
import sys
import time
from collections.abc import Callable
from pathlib import Path

from limbkit.node_settings import RecorderParameters
from limbkit.tap import Listener, Tap, Topic
from limbkit_core.errors import RecordingError, SettingError
from limbkit_core.recordings.bag_writer import BagWriter
from limbkit_core.ros.definitions import message_definition
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_core.ros.scheduling import Priority

_DRAIN_S = 0.4  # the other nodes are told to end at the same moment, and their last words matter
_QUEUE = 5000  # seconds of messages, in case the disk stalls


class RecorderNode(LimbkitNode[RecorderParameters]):
    priority = Priority.BACKGROUND

    def __init__(self) -> None:
        super().__init__("recorder", RecorderParameters)
        if not self.settings.folder:
            raise SettingError("the parameter 'folder' must name the bag's folder")
        self._bag = BagWriter(Path(self.settings.folder).expanduser())
        Tap(self, self._open, _QUEUE)
        self.create_timer(self.settings.flush_s, self._flush)

    def drain(self, spin_once: Callable[[], None]) -> None:
        deadline = time.monotonic() + _DRAIN_S
        while time.monotonic() < deadline:
            spin_once()

    def close(self) -> None:
        self._bag.close()
        with contextlib.suppress(OSError):  # the terminal may be gone
            print(f"Recorded {self.settings.folder}", file=sys.stderr)

    def _flush(self) -> None:
        try:
            self._bag.flush()
        except OSError as error:
            raise RecordingError(
                f"{self.settings.folder}: cannot write: {error.strerror}"
            ) from None

    def _open(self, topic: Topic) -> Listener:
        definition = message_definition(topic.kind)
        self._bag.add_topic(topic.name, topic.kind, definition, topic.latched, topic.type_hash)
        return lambda data: self._bag.write(topic.name, time.time_ns(), data)


if __name__ == "__main__":
    run_node(RecorderNode)
