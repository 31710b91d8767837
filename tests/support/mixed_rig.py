"""Two AK hips and a RobStride knee on a bus of its own, faked at the wire, with a person walking."""

import contextlib
import time

import yaml

from limbkit_core.device.file import WALKING_JOINTS
from support.buses import SlcanAdapter
from support.fakes import Streamer, wit_of_walker
from support.helpers import patient_with
from support.motors import AkMotor, Rs02Motor
from support.walking import steady_walker

_SIGNS = {"hip_left": 1, "hip_right": -1, "knee_left": 1}


def write_device(path, joints, **sensors):
    path.write_text(
        yaml.safe_dump({"format_version": 1, "joints": joints, "sensors": sensors}, sort_keys=False)
    )
    return path


class MixedRig(contextlib.ExitStack):
    """`commands` fills, by joint, with the torque and the two gains after each frame."""

    jammed = False

    def __init__(self, folder, limits):
        super().__init__()
        self.motors = dict(zip(_SIGNS, (AkMotor(), AkMotor(), Rs02Motor()), strict=True))
        self.commands = {joint: [] for joint in self.motors}
        self._walker = steady_walker(1.2)
        self._sample, self._sampled_s = self._walker.step(0.0), time.monotonic()
        left, right, knee = self.motors.values()
        self.enter_context(SlcanAdapter(folder / "hips", {1: left, 2: right}, self._walk))
        self.enter_context(SlcanAdapter(folder / "knee", {1: knee}, self._bend))
        self.enter_context(Streamer(folder / "imu", self._acceleration))
        patient = {"interface": "slcan", "command_timeout_s": 0.5, **patient_with(0.5)}
        hip = {"protocol": "ak", "model": "AK80-9", "channel": str(folder / "hips"), **patient}
        rs02 = {**dict(knee.settings), "channel": str(folder / "knee"), **patient}
        own = {**hip, "id": 1}, {**hip, "id": 2}, {**rs02, "id": 1, "drive_timeout_s": 0.5}
        self.joints = {
            joint: {**limits[joint], "motor": {**motor, "sign": sign}}
            for (joint, sign), motor in zip(_SIGNS.items(), own, strict=True)
        }
        back = {"port": str(folder / "imu")}
        self.device = write_device(folder / "device.yaml", self.joints, back=back)

    def _acceleration(self):
        return wit_of_walker(self._sample, self._sampled_s)

    def _move(self, *joints):
        for joint in joints:
            motor, i = self.motors[joint], WALKING_JOINTS.index(joint)
            self.commands[joint].append((motor.torque, *motor.gains))
            if not self.jammed:
                motor.angle = _SIGNS[joint] * self._sample.angles[i]
                motor.velocity = _SIGNS[joint] * self._sample.velocities[i]

    def _walk(self):
        now_s = time.monotonic()
        self._sample = self._walker.step(min(now_s - self._sampled_s, 0.02))
        self._sampled_s = now_s
        self._move("hip_left", "hip_right")

    def _bend(self):
        self._move("knee_left")
