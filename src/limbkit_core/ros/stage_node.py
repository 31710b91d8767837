"""Runs any stage as a ROS node."""

import math
import os
import time
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from std_msgs.msg import Empty, String
from std_srvs.srv import Trigger

from limbkit_core.errors import LimbkitError, SettingError, StageFailure
from limbkit_core.recordings.columns import seconds
from limbkit_core.ros import qos, samples
from limbkit_core.ros.domain import RUN_VARIABLE
from limbkit_core.ros.health import Health
from limbkit_core.ros.messages import stamp_at
from limbkit_core.ros.node import FAULT_TOPIC, FINISHED_TOPIC, LimbkitNode
from limbkit_core.ros.scheduling import Priority
from limbkit_core.ros.shapes import Stamp
from limbkit_core.settings import Settings
from limbkit_core.stages.joining import JOINS, Hearing, Join, Send
from limbkit_core.stages.stage import OK, Condition, Runner, Stage, load_stage

_LAST_WORDS_S, _FIRST_SAMPLES_S = 0.05, 0.5


class _Live(Runner):
    live = True

    def __init__(self, node: "StageNode") -> None:
        self._node = node
        self._disable = node.create_client(Trigger, "/safety/disable")
        self._over = node.create_publisher(Empty, FINISHED_TOPIC, qos.LATCHED)

    def warn(self, text: str) -> None:
        self._node.get_logger().warning(text)

    def disable_motors(self) -> None:
        self._disable.call_async(Trigger.Request())

    def finish(self) -> None:
        self._over.publish(Empty())


class StageNode(LimbkitNode[Any]):
    def __init__(self, spec: str = "") -> None:
        """Without a `spec` for `load_stage`, the parameter `stage` gives it."""
        self._spec = self._fixed = spec
        super().__init__(spec.rpartition(".")[2] or "stage", Settings)
        self._stage = stage = load_stage(self._spec)(self.settings)
        self.priority, stage.runner = stage.priority, _Live(self)
        if stage.watched and stage.priority is Priority.CONTROL:
            self.priority = Priority.SHAPING
        self._newest_s = self._time_s = 0.0
        self._stamp, self._frame = Stamp(0, 0), ""
        for name, topic in stage.given().items():
            setattr(stage, name, self._giver(samples.publisher(self, topic)))
        # A replay could not match what a stage had seen before the recording began.
        self._listening = not (stage.lead and os.environ.get(RUN_VARIABLE))
        self._due_s = -math.inf if self._listening else math.inf  # for its first samples
        self._hearings: list[Hearing] = []
        if join := stage.lead and Join(stage.lead):
            self._joins = samples.publisher(self, JOINS)
        for topic, take in stage.taken():
            if join:
                self._kept += (self.resolve_topic_name(topic.name),) * (topic != stage.lead)
                note = partial(
                    self._note, f"{self.get_name()} {self.resolve_topic_name(topic.name)}"
                )
                self._hearings.append(
                    take := Hearing(topic, join.wrap(topic, take, note=note), note)
                )
            samples.subscribe(self, topic, self._taker(take, stage.lead in (None, topic)))
        self._faults = self.create_publisher(String, FAULT_TOPIC, qos.PUBLISHED)
        if type(stage).check is not Stage.check:
            Health(self, self._condition)
        if stage.watched:
            self.send_heartbeats()
        self.on_start(self._begin)

    def _condition(self) -> Condition:
        if time.monotonic() < self._due_s:
            return OK, "starting", {}
        return self._stage.check() or (OK, "running", {})

    def _begin(self) -> None:
        self._listening = True
        self._due_s = min(self._due_s, time.monotonic() + _FIRST_SAMPLES_S)
        self._stage.begin()

    def _note(self, where: str, time_s: float, what: str, value: float) -> None:
        stamp = self._stamp if time_s == self._time_s else stamp_at(time_s)
        self.later(partial(self._joins, stamp, "", {f"{where} {what}": value}))

    def choose_settings(self, given: dict[str, Any]) -> type[Settings] | None:
        self._named = {} if self._fixed else {"stage": str(given.pop("stage", ""))}
        if not (spec := self._fixed or self._named["stage"]):
            raise SettingError("the parameter 'stage' must name one, as FILE.py:Class")
        self._spec = spec
        return load_stage(spec).settings_class(given)

    def values(self) -> Mapping[str, Any]:
        return {**self._named, **super().values()}

    def apply(self, settings: Any) -> None:
        self._stage.apply(settings)

    def files(self) -> dict[str, Path]:
        return self._stage.files()

    def close(self) -> None:
        for hearing in self._hearings if self._newest_s else ():
            hearing.end(self._newest_s)
        if isinstance(self.refusal, StageFailure):
            self._faults.publish(String(data=str(self.refusal).partition("\n")[0]))
            time.sleep(0.0 if self.composed else _LAST_WORDS_S)
        self._stage.close()

    def _taker(self, take: Send, leads: bool) -> samples.Receive:
        def receive(stamp: Stamp | None, frame: str, sample: Any) -> None:
            if self.finished or not self._listening:
                return
            if stamp:
                self._stamp, self._frame, self._time_s = stamp, frame, seconds(stamp)
                if leads and self._time_s > self._newest_s:
                    self._newest_s, self.last_stamp = self._time_s, stamp
            try:
                take(self._time_s, sample)
            except LimbkitError as error:
                self.refusal, self.finished = error, True

        return receive

    def _giver(self, publish: samples.Publish) -> Send:
        def give(time_s: float, sample: Any) -> None:
            # Seconds as a float have lost the nanoseconds, so an answer gets its sample's own stamp.
            stamp = self._stamp if time_s == self._time_s else stamp_at(time_s)
            publish(stamp, self._frame, sample)

        return give
