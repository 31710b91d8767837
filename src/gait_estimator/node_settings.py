"""The parameters of this package's nodes. They need no ROS, so that a replay can read them too."""

from dataclasses import dataclass

from gait_estimator.hip_phase import HipPhaseSettings
from gait_estimator.speed_slope import SpeedSlopeSettings
from limbkit_core.settings import Settings, setting


@dataclass(frozen=True)
class _WithWearer(Settings):
    wearer: str = setting("", "", "Wearer file. Empty means an average adult.", file=True)


@dataclass(frozen=True)
class PsaoParameters(_WithWearer, HipPhaseSettings):
    pass


@dataclass(frozen=True)
class SpeedSlopeParameters(_WithWearer, SpeedSlopeSettings):
    pass


@dataclass(frozen=True)
class FootEventsParameters(Settings):
    channel: str = setting("strain_n", "", "The strain gauge's name on /foot/load.")
