"""The sequencer's parameters."""

from dataclasses import dataclass

from limbkit_core.body import refuse_impossible_body
from limbkit_core.settings import setting
from spasticity_tester.session import Subject

NOBODY = "X0"  # the subject until the console gives one
LEADER_TOPIC = "/ankle/leader"


@dataclass(frozen=True)
class SequencerParameters(Subject):
    executable = "sequencer"
    subject: str = setting("SIM1", "", "A code such as P017, never a name.", live=True)
    side: str = setting("right", "", "The ankle under test.", choices=("left", "right"), live=True)
    mass_kg: float = setting(
        0.0,
        "kg",
        "For RED, the foot's weight and the torque limit. 0 is unknown.",
        0,
        300,
        live=True,
    )
    protocol: str = setting("", "", "Protocol file.", file=True, live=True)
    session: str = setting("", "", "The session's folder. One that exists is resumed.", live=True)
    torque_source: str = setting(
        "motor",
        "",
        "motor: its own estimate, with its friction. adc: the gauge channel ankle_torque_nm.",
        choices=("motor", "adc"),
    )
    min_rate_hz: float = setting(
        250.0, "Hz", "Refuse to test with a slower angle or EMG.", 25.0, 2000.0
    )
    unattended: bool = setting(False, "", "Measure the range and run the protocol with no console.")
    wearer: str = setting("", "", "Wearer file, for the mass.", file=True)
    torque_limit_nm: float = setting(
        0.0, "N·m", "This person's own, kept in the session. 0 is not set.", 0.0, 100.0, live=True
    )
    simulated: bool = setting(False, "", "The session notes that its trials are simulated.")

    def __post_init__(self) -> None:
        super().__post_init__()
        refuse_impossible_body(self.mass_kg, shank_m=self.leg_length_m)
