"""Gait phase from the shank's angle and heel strikes."""

from collections.abc import Mapping
from typing import Any

from gait_estimator.shank.shank_phase import ShankEstimator, ShankPhaseSettings
from gait_estimator.shank.xu import XuEstimator, XuSettings
from limbkit_core.settings import Settings
from limbkit_core.stages.stage import ERROR, OK, Condition, Stage, gives, takes
from limbkit_core.stages.topics import FOOT_EVENTS, SHANK_IMU, SHANK_PHASE, Contact, Tilt


class ShankPhaseStage(Stage[ShankPhaseSettings]):
    lead = SHANK_IMU
    phase = gives(SHANK_PHASE)

    @classmethod
    def settings_class(cls, values: Mapping[str, Any]) -> type[Settings]:
        return XuSettings if values.get("method") == "xu" else ShankPhaseSettings

    def __init__(self, settings: ShankPhaseSettings | XuSettings) -> None:
        super().__init__(settings)  # type: ignore[arg-type]
        self._estimator = (
            XuEstimator(settings) if isinstance(settings, XuSettings) else ShankEstimator(settings)
        )
        self._locked: bool | None = None  # None without a sample since the last check

    @takes(FOOT_EVENTS)
    def on_event(self, time_s: float, event: Contact) -> None:
        if event.contact:
            self._estimator.heel_strike(time_s)

    @takes(SHANK_IMU)
    def on_shank(self, time_s: float, shank: Tilt) -> None:
        phase = self._estimator.step(time_s, shank.tilt_rad)
        self._locked = phase.locked
        self.phase(time_s, phase)

    def check(self) -> Condition:
        locked, self._locked = self._locked, None
        if locked is None:
            return ERROR, "no samples on /shank/imu", {}
        return OK, "locked" if locked else "not locked", {}  # to stand is no trouble
