"""What the supervisor enforces. The defaults suit the hip exoskeleton."""

from dataclasses import dataclass

from limbkit_core.errors import SettingError
from limbkit_core.settings import Settings, setting


@dataclass(frozen=True)
class Limits(Settings):
    joints: tuple[str, ...] = setting(
        ("hip_left", "hip_right"), "", "The motors' joints, in the order of their command."
    )
    max_torque_nm: float = setting(10.0, "N·m", "Commands are clamped to this.", 0.0, 200.0)
    max_torque_rate_nmps: float = setting(
        150.0, "N·m/s", "Commands change no faster, except when cut to zero.", 1.0, 5000.0
    )
    timeout_s: float = setting(
        0.07, "s", "Silence of a sensor or a command that is a fault.", 0.01, 0.5
    )
    fade_s: float = setting(0.3, "s", "Time to zero torque when there is no hurry.", 0.05, 2.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.joints or len(set(self.joints)) != len(self.joints):
            raise SettingError("joints must name at least one joint, and each only once")
