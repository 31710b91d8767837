"""The options that the sim commands share, and the controller that they describe."""

from enum import Enum
from pathlib import Path
from typing import Annotated, Any

import typer

from limbkit_core.errors import LimbkitError

Speed = Annotated[float, typer.Option(help="The speed that the walker holds.")]
Slope = Annotated[float, typer.Option(help="Uphill positive.")]
PeakTorque = Annotated[float | None, typer.Option(help="Of both peaks.  [default: 6]")]
Extension = Annotated[
    float | None,
    typer.Option(metavar="PCT", help="Assist with an extension peak here in the cycle."),
]
Flexion = Annotated[float | None, typer.Option(metavar="PCT", help="And a flexion peak here.")]
Config = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Assist as hip_assist would with this config.")
]
WearerFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="From 'limbkit calibrate gait'.  [default: the walker's]"),
]
GainsFile = Annotated[Path | None, typer.Option(metavar="FILE", help="From 'limbkit sim tune'.")]
Cores = Annotated[int | None, typer.Option(min=1, help="Processes.  [default: one for each core]")]


class Stage(str, Enum):
    level = "level"
    faster = "faster"
    slower = "slower"
    uphill = "uphill"
    downhill = "downhill"


def node_values(
    config: Path | None,
    wearer: Path | None,
    extension: float | None,
    flexion: float | None,
    peak_torque_nm: float | None,
) -> dict[str, dict[str, Any]]:
    from limbkit.parameters import read_parameter_file
    from limbkit.sim.walk import walker_as_wearer

    values = read_parameter_file(config) if config else {}
    if (extension is None) != (flexion is None):
        raise LimbkitError("give both --extension and --flexion, or neither")
    if extension is not None:
        peaks = {"extension_peak_pct": extension, "flexion_peak_pct": flexion}
        values.setdefault("torque_lookup", {}).update(pattern="gaussians", **peaks)
    if peak_torque_nm is not None:
        if values.get("torque_lookup", {}).get("pattern") != "gaussians":
            raise LimbkitError("--peak-torque-nm needs --extension and --flexion")
        values["torque_lookup"]["peak_torque_nm"] = peak_torque_nm
    for node in ("psao", "speed_slope"):
        own = values.setdefault(node, {})
        own["wearer"] = str(wearer or own.get("wearer", walker_as_wearer()))
    return values
