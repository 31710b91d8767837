"""The parameters of the simulated knee's node."""

from dataclasses import dataclass

from limbkit_core.settings import setting
from wearer_sim.knee import KneeSettings
from wearer_sim.node_settings import _WithMotors


@dataclass(frozen=True)
class KneeWearerParameters(_WithMotors, KneeSettings):
    rate_hz: float = setting(
        200.0, "Hz", "Of its loop. It samples at 200 Hz, and EMG at 1 kHz.", 25.0, 2000.0
    )
