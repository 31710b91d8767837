"""The torque asked of each of a device's motors, by whichever controller is chosen."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from limbkit_core.device.file import HIPS, Device, load_device
from limbkit_core.errors import SettingError, StageFailure
from limbkit_core.filters import smoothstep
from limbkit_core.settings import Settings
from limbkit_core.stages import topics
from limbkit_core.stages.body import NO_GAIT
from limbkit_core.stages.clipping import BY_CONTROLLER, Clip, Clipping
from limbkit_core.stages.stage import Condition, Stage, Topic, gives, takes
from limbkit_core.wearer import WearerFile
from torque_generator.assistance import GAUSSIANS, STOCK, AssistanceSettings
from torque_generator.controllers import Kind, default_controller, load_controller, settings_for
from torque_generator.guest import Guest
from torque_generator.limiting import Limiter
from torque_generator.senses import Senses
from torque_generator.torque_table import default_table_path
from torque_generator.tuning import Tuned

_COMPENSATION = ("coulomb_friction_nm", "viscous_friction_nms", "inertia_kgm2")


def _unfit(kind: Kind, name: str, device: Device) -> dict[str, str]:
    """The joints that the controller says it cannot serve, and why. A chosen one must serve some."""
    ask = getattr(kind.cls, "unfit", lambda device, joint: "")
    found = {each.name: why for each in device.driven.values() if (why := ask(device, each))}
    if found and len(found) == len(device.driven) and name != default_controller(device):
        joint, why = next(iter(found.items()))
        raise SettingError(f"{device.path}: {name} cannot drive {joint}: {why}")
    return found


class TorqueLookup(Stage[AssistanceSettings]):
    torque = gives(topics.HIP_TORQUES)  # the constructor declares any other device's
    clipped = gives(BY_CONTROLLER)

    @classmethod
    def settings_class(cls, values: Mapping[str, Any]) -> type[Settings]:
        return settings_for(values)

    def __init__(self, settings: AssistanceSettings) -> None:
        super().__init__(settings)
        self._device = device = load_device(settings.device_file)
        self._kind = kind = load_controller(settings.controller)
        if (
            kind.method == "step"
            and settings.controller != STOCK
            and not {*HIPS} & {*device.driven}
        ):
            raise SettingError(
                f"{settings.controller} drives only hips, and {device.path} drives none"
            )
        self._unfit = _unfit(kind, settings.controller, device)
        safe = device.safe_states
        self._tuned = Tuned(lambda now: Guest(kind, now, lambda: self.runner, safe), settings)
        person = WearerFile.load(settings.wearer)
        fade_out_s = settings.fade_out_s if settings.controller == STOCK else 0.0
        self._limiter = Limiter(kind, device, person, self._unfit, fade_out_s)
        mass_kg = person.mass_kg or getattr(kind.cls, "assumed_mass_kg", 0.0)
        self._network = self._tuned.controller.controller if kind.network else None
        self.too_slow = ""  # for a live run
        if self._network:
            self._network.refuse_unfit(device, mass_kg)
            self.too_slow = self._network.model.too_slow
        self._senses = Senses(device, mass_kg)
        self.lead = topics.GAIT_PHASE if device.has_hips else self._senses.joints_topic
        if tuple(device.driven) != HIPS:
            self.torque = gives(topics.of_joints(topics.HIP_TORQUES.name, [*device.driven], "nm"))
        self._whole_body = kind.method == "control"
        if self._whole_body:
            self.impedance = gives(topics.ASKED_IMPEDANCE)
        self._estimates = kind.shipped and hasattr(kind.cls, "estimates")
        if self._estimates:
            self.moment = gives(topics.ESTIMATED_MOMENTS)
        self._stiff = self._clipped = False
        self._clipping = Clipping()
        name = settings.controller
        self._notes = [f"{name} gives {j} no torque: {why}" for j, why in self._unfit.items()]
        if not self._whole_body and (idle := ", ".join(j for j in device.driven if j not in HIPS)):
            self._notes.append(f"{name} drives only hips, so there is no torque for {idle}")
        if not {*HIPS} & {*device.driven}:
            unused = (key for key in _COMPENSATION if getattr(settings, key))
            self._notes += [
                f"{key} acts only on hips, and this device drives none" for key in unused
            ]
        if mass_kg != person.mass_kg:
            self._notes.append(
                f"the wearer's mass is not known, so {name} takes it as {mass_kg:g} kg."
                " Give a wearer file with mass_kg"
            )

    def taken(self) -> list[tuple[Topic[Any], Callable[[float, Any], None]]]:
        """A controller of the hips is spared the cost of the sensors that it cannot see."""
        of_hips = super().taken() if self._device.has_hips else []
        if of_hips and not self._whole_body:
            return of_hips
        return [*of_hips, *self._senses.taken(), (self._senses.joints_topic, self._on_joints)]

    def files(self) -> dict[str, Path]:
        files = {"device_file": self._device.path, **super().files()}
        if self.settings.controller == STOCK:
            return {"table": default_table_path(), **files}
        return files | ({"controller": self._kind.file} if self._kind.file else {})

    def apply(self, settings: AssistanceSettings) -> None:
        if isinstance(settings, AssistanceSettings) and settings.pattern != "gaussians":
            for name in GAUSSIANS:
                if getattr(settings, name) != getattr(self.settings, name):
                    raise SettingError(f"{name} acts only in a run with 'pattern: gaussians'")
        self._tuned.change(settings)
        super().apply(settings)

    @takes(topics.TERRAIN)
    def on_terrain(self, time_s: float, terrain: topics.Terrain) -> None:
        self._senses.keep(topics.TERRAIN, time_s, terrain)
        self._tuned.controller.set_terrain(terrain.speed, terrain.slope)

    @takes(topics.ACTIVITY)
    def on_activity(self, time_s: float, activity: topics.Activity) -> None:
        self._senses.keep(topics.ACTIVITY, time_s, activity)
        self._tuned.controller.set_activity(activity)

    @takes(topics.PHASE_SHIFT)
    def on_shift(self, time_s: float, shift: topics.PhaseShift) -> None:
        self._tuned.controller.set_shift(shift.shift)

    @takes(topics.GAIT_PHASE)
    def on_phase(self, time_s: float, gait: topics.GaitPhase) -> None:
        body = self._senses.body(time_s, gait) if self._whole_body else None
        while self._notes:
            self.runner.warn(self._notes.pop(0))
        gain, limiter = self._tuned.advance(time_s), self._limiter
        guest, network = self._tuned.controller, self._network
        if network:
            gain *= self._trust(network)
        try:
            answers = guest.control(time_s, gait, body, limiter.gains, gain)
        except StageFailure:
            nothing = (0.0,) * len(limiter.gains)
            self._give(time_s, nothing, {}, limiter.unanswered(gait, body, guest.returned))
            raise
        torques = limiter.step(time_s, gait, body, answers, guest.returned, gain)
        if network and (doubt := network.doubt):
            passed = dict(zip(limiter.gains, torques, strict=True))
            limiter.clips |= {j: Clip(math.nan, passed[j], doubt) for j in guest.returned}
        self._give(time_s, torques, limiter.impedances, limiter.clips)
        if self._estimates:
            self.moment(time_s, guest.controller.estimates)

    def _on_joints(self, time_s: float, joints: tuple[float, ...]) -> None:
        self._senses.move(time_s, joints)
        if not self._device.has_hips:
            self.on_phase(time_s, NO_GAIT)

    def _trust(self, network: Any) -> float:
        if self.too_slow:
            if self.runner.live:  # before any torque, without which no motor can be enabled
                raise StageFailure(self.too_slow)
            self.runner.warn(self.too_slow)
            self.too_slow = ""
        while network.notes:
            self.runner.warn(network.notes.pop(0))
        return smoothstep(network.trust)

    def _give(
        self,
        time_s: float,
        torques: tuple[float, ...],
        gains: topics.Named,
        clips: Mapping[str, Clip],
    ) -> None:
        if gains or self._stiff:
            self._stiff = bool(gains)
            self.impedance(time_s, gains)
        self.torque(time_s, torques)  # type: ignore[arg-type]
        if clips or self._clipped:
            self._clipped = bool(clips)
            self.clipped(time_s, self._clipping.note(clips) or {})

    def check(self) -> Condition | None:
        return self._clipping.condition(self.runner.warn)
