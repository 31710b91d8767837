"""The parameters of the command guard. The supervisor's are in limits.py."""

from dataclasses import dataclass

from limbkit_core.settings import Settings, setting


@dataclass(frozen=True)
class GuardParameters(Settings):
    joints: tuple[str, ...] = setting(
        ("hip_left", "hip_right"), "", "As in the forward command controller."
    )
    timeout_s: float = setting(
        0.075, "s", "Silence of the supervisor that zeroes the command.", 0.02, 0.5
    )
