"""Plays a recording's sensors and labels in place of the drivers, with their own stamps."""

import heapq
import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Empty

from limbkit.gait import inputs
from limbkit.node_settings import PlayerParameters
from limbkit_core.recordings.recording import Stream
from limbkit_core.ros import qos
from limbkit_core.ros.messages import channels, imu, joint_state, shank_imu, stamp_at
from limbkit_core.ros.node import FINISHED_TOPIC, LimbkitNode, run_node
from limbkit_core.ros.scheduling import Priority
from limbkit_msgs.msg import Channels

_TICK_S = 0.005
_LARGEST_BURST = 20  # after a stall: more at once could overflow the nodes' sockets
Row = dict[str, float]
Cue = tuple[float, Callable[[], None]]


def _hips(stamp: Time, row: Row) -> JointState:
    return joint_state(stamp, list(row), position=list(row.values()))


def _back(stamp: Time, row: Row) -> Imu:
    return imu(stamp, "back_imu", list(row.values()))


class PlayerNode(LimbkitNode[PlayerParameters]):
    priority = Priority.SUPPORT  # under the nodes that it feeds, so that it cannot flood them

    def __init__(self) -> None:
        super().__init__("player", PlayerParameters)
        recording = inputs.read_inputs(
            Path(self.settings.recording).expanduser(), [self.settings.map]
        )
        side = self.settings.side
        if self.settings.system == "hip":
            tracks = [
                self._track(inputs.back_acceleration(recording), "/imu/data", Imu, _back),
                self._track(inputs.hips(recording), "/joint_states", JointState, _hips),
            ]
        else:
            shank, gauge = inputs.shank_and_gauge(recording, side)
            tracks = [
                self._track(shank, "/shank/imu", Imu, lambda t, r: shank_imu(t, side, r["shank"])),
                self._track(gauge, "/foot/load", Channels, channels),
            ]
        tracks.append(self._track(inputs.labels(recording), "/labels", Channels, channels))
        self._cues = heapq.merge(*tracks, key=lambda cue: cue[0])
        self._next: Cue | None = next(self._cues)
        self._first_s = self._next[0]
        self._started_s = math.nan
        self._played = self.create_publisher(Empty, FINISHED_TOPIC, qos.LATCHED)
        self.on_start(self._start)

    def _track(
        self, stream: Stream | None, topic: str, kind: type, make: Callable[[Time, Row], Any]
    ) -> Iterator[Cue]:
        if stream is None:
            return iter(())
        publisher = self.create_publisher(kind, topic, qos.PUBLISHED)
        columns = {name: each for name, each in stream.columns.items() if np.isfinite(each).any()}

        def publish(i: int) -> None:
            row = {name: float(values[i]) for name, values in columns.items()}
            publisher.publish(make(stamp_at(float(stream.time_s[i])), row))

        return ((float(time_s), partial(publish, i)) for i, time_s in enumerate(stream.time_s))

    def _start(self) -> None:
        self._started_s = time.monotonic()
        self._timer = self.create_timer(_TICK_S / max(self.settings.rate / 2.0, 1.0), self._on_tick)

    def _on_tick(self) -> None:
        due_s = self._first_s + (time.monotonic() - self._started_s) * self.settings.rate
        for _ in range(_LARGEST_BURST):
            if self._next is None:
                self._timer.cancel()
                self._played.publish(Empty())
                return
            if self._next[0] > due_s:
                return
            self._next[1]()
            self._next = next(self._cues, None)


if __name__ == "__main__":
    run_node(PlayerNode)
