"""/emg/raw → /emg/envelope, and /emg/levels once the rest and the contractions are measured."""

import math

import numpy as np

from emg_torque.channel_checks import DEAD, channel_trouble
from emg_torque.envelope import EnvelopeFilter, Thinner
from emg_torque.levels import Level, LevelFinder, level_columns
from emg_torque.muscles import muscle_name
from emg_torque.node_settings import EnvelopeSettings
from limbkit_core.curves import Array
from limbkit_core.errors import LimbkitError
from limbkit_core.recordings.columns import seconds
from limbkit_core.ros import qos
from limbkit_core.ros.health import OK, WARN, Condition, Health
from limbkit_core.ros.messages import channels, stamp_at
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_core.ros.scheduling import Priority
from limbkit_msgs.msg import Channels, EmgBlock, KneeStatus

_CHECKED_S = 2.0


class EnvelopeNode(LimbkitNode[EnvelopeSettings]):
    priority = Priority.SUPPORT

    def __init__(self) -> None:
        super().__init__("emg_envelope", EnvelopeSettings)
        self._layout: tuple[float, list[str]] | None = None
        self._thinner, self._stage = Thinner(), ""
        self._troubles: dict[str, str] = {}
        self._heard = False
        self._envelopes = self.create_publisher(Channels, "/emg/envelope", qos.PUBLISHED)
        self._measured = self.create_publisher(Channels, "/emg/levels", qos.PRESENT_STATE)
        self.create_subscription(KneeStatus, "/knee/status", self._on_status, qos.NEWEST)
        self.create_subscription(EmgBlock, "/emg/raw", self._on_block, qos.EVERY_SAMPLE)
        Health(self, self._condition)

    def _on_status(self, message: KneeStatus) -> None:
        self._stage = message.stage

    def _begin(self, rate_hz: float, labels: list[str]) -> None:
        self._muscles = [muscle_name(label) for label in labels]
        if len(set(self._muscles)) != len(labels):
            raise LimbkitError(f"/emg/raw names a muscle twice: {', '.join(labels)}")
        self._filter = EnvelopeFilter(self.settings, rate_hz, len(labels))
        self._layout, self._finder = (rate_hz, labels), LevelFinder()
        self._levels: list[Level] = []
        self._unchecked: list[Array] = []

    def _on_block(self, message: EmgBlock) -> None:
        labels, samples = list(message.muscles), np.asarray(message.samples)
        if not labels or len(samples) % len(labels):
            return
        try:
            if self._layout != (message.rate, labels):
                self._begin(message.rate, labels)
        except LimbkitError as error:
            self.refusal, self.finished = error, True
            return
        volts, self._heard = samples.reshape(-1, len(labels)), True
        time_s = seconds(message.header.stamp) + np.arange(len(volts)) / message.rate
        picked = self._thinner.pick(time_s)
        for at_s, row in zip(time_s[picked], self._filter.step(volts)[picked], strict=True):
            self._publish(float(at_s), row)
        self._unchecked.append(volts)
        if sum(map(len, self._unchecked)) >= _CHECKED_S * message.rate:
            self._check(np.vstack(self._unchecked), message.rate)
            self._unchecked = []

    def _publish(self, time_s: float, envelope_v: Array) -> None:
        stamp, muscles = stamp_at(time_s), self._muscles
        if levels := self._finder.step(self._stage, envelope_v):
            self._levels = levels
            named = {
                column: value
                for muscle, level in zip(muscles, levels, strict=True)
                for column, value in zip(level_columns(muscle), level, strict=True)
            }
            self._measured.publish(channels(stamp, named))
        values = {f"emg_{m}_envelope_v": v for m, v in zip(muscles, envelope_v, strict=True)}
        for i, muscle in enumerate(muscles):
            level = self._levels[i] if self._levels else Level(math.nan, math.nan)
            values[f"emg_{muscle}_norm"] = level.normalised(envelope_v[i])
        self._envelopes.publish(channels(stamp, values))

    def _check(self, volts: Array, rate_hz: float) -> None:
        troubles, time_s = {}, np.arange(len(volts)) / rate_hz
        for i, muscle in enumerate(self._muscles):
            trouble = channel_trouble(time_s, volts[:, i], raw=True)
            if not trouble and self._levels and not self._levels[i].responds:
                trouble = f"{DEAD}: its maximum contraction is no stronger than its rest"
            if trouble:
                troubles[muscle] = f"{muscle} {trouble}"
                if muscle not in self._troubles:
                    self.get_logger().warning(troubles[muscle])
        self._troubles = troubles

    def _condition(self) -> Condition:
        heard, self._heard = self._heard, False
        trouble = "; ".join(self._troubles.values()) if heard else "no EMG arrives on /emg/raw"
        return (WARN, trouble, {}) if trouble else (OK, "running", {})


if __name__ == "__main__":
    run_node(EnvelopeNode)
