"""The reflexes' gains, how they follow speed and slope, and the file that holds them."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

from limbkit_core.errors import SettingError
from limbkit_core.files import read_yaml, shared_file, without_version, write_atomically
from limbkit_core.settings import Settings, declarations, setting

FORMAT_VERSION = 1
Gain = tuple[float, ...]
COLUMNS = ("level", "faster", "slower", "uphill", "downhill")

# What the shipped gains were tuned for.
USUAL_SPEED_MPS = 1.3
SPEEDS_MPS = (1.0, 1.6)
SLOPES_DEG = (-5.0, 5.0)


def _gain(published: float, meaning: str) -> Gain:
    return setting((published, 0.0, 0.0, 0.0, 0.0), "", meaning, -50.0, 50.0)


@dataclass(frozen=True)
class Gains(Settings):
    """Each is a value, then its change for 1 m/s faster and slower, and for 0.1 rad up and down.

    The defaults are Geyer and Herr's. They have no such changes, so the speed control does nothing.
    """

    sol_force: Gain = _gain(1.2, "Stance: SOL from its own force.")
    gas_force: Gain = _gain(1.1, "Stance: GAS from its own force.")
    ta_length: Gain = _gain(1.1, "TA from its own length.")
    ta_offset: Gain = _gain(0.71, "The length at which that begins.")
    ta_from_sol: Gain = _gain(0.3, "Stance: TA held back by SOL's force.")
    vas_rest: Gain = _gain(0.09, "Stance: VAS without feedback.")
    vas_force: Gain = _gain(1.15, "Stance: VAS from its own force.")
    vas_knee: Gain = _gain(
        2.0, "Stance: VAS held back by a knee that straightens too far, per rad."
    )
    knee_offset: Gain = _gain(2.967, "The knee's interior angle at which that begins, in rad.")
    vas_unload: Gain = _gain(1.0, "Trailing leg: VAS held back by the other leg's load.")
    load: Gain = _gain(1.2, "A leg's sensed load under the body's weight.")
    lean: Gain = _gain(0.105, "The trunk's wanted lean, in rad.")
    lean_stiffness: Gain = _gain(1.91, "Stance: hip muscles from the lean's error, per rad.")
    lean_damping: Gain = _gain(0.25, "Stance: hip muscles from the lean's rate, per rad/s.")
    hip_rest: Gain = _gain(0.05, "Stance: hip muscles without that feedback.")
    glu_share: Gain = _gain(0.7, "Stance: GLU as a share of HAM.")
    glu_release: Gain = _gain(0.25, "Trailing leg: taken from GLU.")
    hfl_start: Gain = _gain(0.25, "Trailing leg: added to HFL.")
    ham_force: Gain = _gain(0.65, "Swing: HAM from its own force.")
    glu_force: Gain = _gain(0.4, "Swing: GLU from its own force.")
    hfl_length: Gain = _gain(0.35, "Swing: HFL from its own length.")
    hfl_offset: Gain = _gain(0.6, "The length at which that begins.")
    hfl_from_ham: Gain = _gain(4.0, "Swing: HFL held back by HAM's length.")
    ham_offset: Gain = _gain(0.85, "The length at which that begins.")
    hfl_lean: Gain = _gain(1.15, "Swing: HFL from the lean's error at take-off, per rad.")
    speed_proportional: Gain = _gain(0.3, "Drive from the speed's error.")
    speed_integral: Gain = _gain(0.15, "Drive from the integral of that error, per s.")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, gain in vars(self).items():
            if len(gain) != len(COLUMNS):
                raise SettingError(f"{name} must hold {len(COLUMNS)} numbers, not {len(gain)}")


GAIN_NAMES = tuple(declarations(Gains))


def load_gains(path: str | Path | None = None) -> Gains:
    """With no path, the shipped ones."""
    file = Path(path) if path else shared_file("wearer_sim", "config/walker_gains.yaml")
    return Gains.from_mapping(without_version(read_yaml(file), FORMAT_VERSION, file), str(file))


def save_gains(gains: Gains, path: Path) -> None:
    lines = [
        "# Reflex gains of the neuromuscular walker, from `limbkit sim tune`. Each is a value, then its",
        "# change for 1 m/s faster, 1 m/s slower, 0.1 rad uphill and 0.1 rad downhill.",
        f"format_version: {FORMAT_VERSION}",
    ]
    for name, gain in dataclasses.asdict(gains).items():
        numbers = ", ".join(f"{round(value, 4) + 0.0}" for value in gain)
        lines += [f"# {declarations(Gains)[name].spec.meaning}", f"{name}: [{numbers}]"]
    write_atomically(path, "\n".join(lines) + "\n")
