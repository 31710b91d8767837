"""Holds a controller's answers to each joint's limits and guards, and says what that cost."""

import math

from limbkit_core.device.file import HIPS, Device, Joint
from limbkit_core.filters import clamp
from limbkit_core.stages import topics
from limbkit_core.stages.body import Body
from limbkit_core.stages.clipping import Cause, Clip
from limbkit_core.wearer import ADULT_NM, Person
from torque_generator.controllers import Kind
from torque_generator.delayed_feedback import DelayedFeedback
from torque_generator.free_swing import FreeSwing
from torque_generator.guard import Commands, angle_of
from torque_generator.guest import Answer
from torque_generator.interruption import Interruption

_TRIFLE_NM = 0.05  # less would not show in a figure with one decimal
_SEATED_RAD = 0.6  # no two thighs hang so far forward. A shank does swing under a chair
_KNEES = ("knee_left", "knee_right")
_GAINS = ("max_stiffness_nm_per_rad", "max_damping_nms_per_rad")


class _Driven:
    def __init__(self, joint: Joint, person: Person, held: bool, fit: bool, guarded: bool) -> None:
        """A joint that is `held` has a safe state."""
        device, own = joint.limits, person.limits(joint.name, joint.limits)
        self.name, self.held, self.fit = joint.name, held, fit
        self.gains = tuple([min(device[name], own.get(name, math.inf)) for name in _GAINS])
        self.most_nm = min(device["max_torque_nm"], own["max_torque_nm"])
        narrowed = self.most_nm < device["max_torque_nm"]
        self.cause = Cause.WEARER_LIMIT if narrowed else Cause.DEVICE_LIMIT
        self.guarded = guarded and joint.name in HIPS
        # The shipped controllers are made for an adult, and shrink with a lower limit.
        self.size = min(self.most_nm / ADULT_NM["hip"], 1.0)
        self.channels = [f"{joint.name}_{name}" for name in topics.IMPEDANCE]
        self.share = self.torque_nm = 0.0
        self.free = False

    def clipped_by(self, answer: Answer) -> Cause | None:
        share = self.share
        if math.isnan(answer.asked_nm):
            return Cause.NO_ANGLE
        if self.free and abs(share * answer.asked_nm) > _TRIFLE_NM:
            return Cause.FREE_SWING
        if abs(self.torque_nm) == self.most_nm < abs(share * answer.limited_nm):
            return self.cause
        # After a rest the guard passes less still, and then the controller's limit is not the cause.
        binding = abs(self.torque_nm) > abs(share * answer.limited_nm) - _TRIFLE_NM
        if binding and share * (abs(answer.softened_nm) - abs(answer.limited_nm)) > _TRIFLE_NM:
            return Cause.CONTROLLER_LIMIT
        softened = share * abs(answer.asked_nm - answer.softened_nm) > _TRIFLE_NM
        return Cause.GAIN_LIMIT if softened else None


class _Pair:
    """Two joints under one guard against a free swing. Either may have no motor."""

    def __init__(self, left: _Driven | None, right: _Driven | None, swing: FreeSwing) -> None:
        self._left, self._right, self._swing = left, right, swing

    def step(self, time_s: float, angles: tuple[float, float]) -> None:
        left, right = self._left, self._right
        asked = 0.0 if left is None else left.torque_nm, 0.0 if right is None else right.torque_nm
        passed = self._swing.step(time_s, angles, asked)
        self._pass(left, passed[0])
        self._pass(right, passed[1])

    def _pass(self, joint: _Driven | None, torque_nm: float) -> None:
        if joint is not None:
            joint.free = self._swing.free
            joint.torque_nm = joint.torque_nm if joint.held else torque_nm


class Limiter:
    """After a step, `impedances` and `clips` go with the torques that it returned."""

    def __init__(
        self, kind: Kind, device: Device, person: Person, unfit: dict[str, str], fade_out_s: float
    ) -> None:
        # Somebody's own controller may mean to act in a stumble.
        guarded, held = kind.shipped and device.has_hips, device.safe_states
        self._interruption = Interruption(fade_out_s) if guarded else None
        joints = {
            name: _Driven(joint, person, name in held, name not in unfit, guarded)
            for name, joint in device.driven.items()
        }
        self._joints = list(joints.values())
        self.gains = {name: joint.gains for name, joint in joints.items()}
        self._of_hips, self._needs_both = (
            kind.method == "step",
            issubclass(kind.cls, DelayedFeedback),
        )
        unlocked = kind.shipped and getattr(kind.cls, "unlocked", False)
        self._hips: _Pair | None = None
        self._knees: _Pair | None = None
        if guarded or (self._needs_both and device.has_hips):
            seated_rad = _SEATED_RAD if unlocked else math.inf
            swing = FreeSwing(self._needs_both or unlocked, unlocked, seated_rad)
            self._hips = _Pair(joints.get(HIPS[0]), joints.get(HIPS[1]), swing)
        if unlocked and {*_KNEES} & {*joints}:
            swing = FreeSwing(with_trial=True, second_look=True)
            self._knees = _Pair(joints.get(_KNEES[0]), joints.get(_KNEES[1]), swing)
        self.impedances: topics.Named = {}
        self.clips: dict[str, Clip] = {}

    def step(
        self,
        time_s: float,
        gait: topics.GaitPhase,
        body: Body | None,
        answers: dict[str, Answer],
        returned: Commands,
        gain: float,
    ) -> tuple[float, ...]:
        """A torque for each driven joint. `gain` is the share of the answers that is wanted."""
        going = 1.0 if self._interruption is None else self._interruption.step(time_s, gait)
        for joint in self._joints:
            answer = answers[joint.name]
            if not joint.fit:
                answer.give(0.0, 0.0, 0.0, None)
            # One that is held has been faded already, and no guard may let it go.
            joint.share = (
                1.0 if joint.held else gain * going * joint.size if joint.guarded else gain
            )
            joint.torque_nm = clamp(joint.share * answer.limited_nm, joint.most_nm)
        if self._hips is not None:
            self._hips.step(time_s, (gait.angle_left, gait.angle_right))
        if self._knees is not None:
            self._knees.step(
                time_s, (angle_of(_KNEES[0], gait, body), angle_of(_KNEES[1], gait, body))
            )
        self.impedances, self.clips, torques = {}, self.unanswered(gait, body, returned), []
        for joint in self._joints:
            answer, torque_nm = answers[joint.name], joint.torque_nm
            torques.append(torque_nm)
            if (cause := joint.clipped_by(answer)) is not None:
                clip = Clip(joint.share * answer.asked_nm, torque_nm, cause)
                self.clips.setdefault(joint.name, clip)
            if answer.impedance is not None:
                # A clipped torque is that of a softer spring.
                share = torque_nm / answer.softened_nm if answer.softened_nm else joint.share
                self.impedances.update(zip(joint.channels, answer.impedance.times(share)))  # noqa: B905
        return tuple(torques)

    def unanswered(
        self, gait: topics.GaitPhase, body: Body | None, returned: Commands
    ) -> dict[str, Clip]:
        """The joints that got zero for want of a number."""
        clips = {}
        for joint, torque in returned.items():
            if joint not in self.gains or not isinstance(torque, float):
                continue
            if self._of_hips and math.isnan(angle_of(joint, gait, body)):
                if abs(torque) > 0.0:
                    clips[joint] = Clip(torque, 0.0, Cause.NO_ANGLE)
            elif not math.isfinite(torque):
                clips[joint] = Clip(math.nan, 0.0, Cause.NOT_A_NUMBER)
            elif self._needs_both and not torque and math.isnan(gait.angle_left + gait.angle_right):
                clips[joint] = Clip(math.nan, 0.0, Cause.NO_OTHER_ANGLE)
        return clips
