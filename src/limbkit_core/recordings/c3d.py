"""C3D files, through ezc3d: markers, model outputs and analog channels."""

from pathlib import Path
from typing import Any

import numpy as np

from limbkit_core.errors import RecordingError
from limbkit_core.recordings import limits
from limbkit_core.recordings.channels import Channel, Source, marker, numbered
from limbkit_core.recordings.vicon import analog, model_output, name_joints

# Points that are not markers: the parameter that lists them, and the one with their unit.
_OUTPUTS = {
    "ANGLES": "ANGLE_UNITS",
    "FORCES": "FORCE_UNITS",
    "MOMENTS": "MOMENT_UNITS",
    "POWERS": "POWER_UNITS",
    "SCALARS": "SCALAR_UNITS",
}


def _texts(group: Any, key: str) -> list[str]:
    """A list of more than 255 goes on in KEY2."""
    keys = [key, *(f"{key}{number}" for number in range(2, 40))]
    return [str(text).strip() for key in keys if key in group for text in group[key]["value"]]


def _points(group: Any, values: Any) -> list[Channel]:
    outputs = {
        label: "".join(_texts(group, unit)[:1]) or ("deg" if key == "ANGLES" else "")
        for key, unit in _OUTPUTS.items()
        for label in _texts(group, key)
    }
    unit = "".join(_texts(group, "UNITS")[:1]) or "mm"  # the format's default
    channels = []
    for i, label in enumerate(_texts(group, "LABELS")[: values.shape[1]]):
        for axis, each in zip("xyz", values[:3, i], strict=True):
            if label in outputs:
                channels.append(model_output(label, axis, each, outputs[label]))
            else:
                channels.append(marker(label or f"point {i + 1}", axis, each, unit))
    name_joints(numbered(channels))
    return channels


def _analogs(group: Any, values: Any) -> list[Channel]:
    labels, devices, units = (
        _texts(group, key) + [""] * len(values) for key in ("LABELS", "DESCRIPTIONS", "UNITS")
    )
    return numbered(
        [
            analog(labels[i] or f"analog {i + 1}", devices[i], each, units[i])
            for i, each in enumerate(values)
        ]
    )


def c3d_sources(path: Path) -> list[Source]:
    """Frame 1 is at 0 s, as in Vicon's text export."""
    limits.refuse_larger(path, path.stat().st_size, limits.FILE_BYTES)
    try:
        import ezc3d
    except ImportError:
        raise RecordingError(
            f"{path}: C3D files need the extra 'c3d': pip install 'limbkit[c3d]'"
        ) from None
    try:
        content = ezc3d.c3d(str(path))
    except (OSError, ValueError, RuntimeError, IndexError) as error:
        raise RecordingError(f"{path}: not a C3D file: {error}") from None
    parameters, data, sources = content["parameters"], content["data"], []
    for name, channels in (
        ("points", _points(parameters["POINT"], data["points"])),
        ("analogs", _analogs(parameters["ANALOG"], data["analogs"][0])),
    ):
        header = content["header"][name]
        if channels and len(channels[0].values):
            if not header["frame_rate"] > 0.0:
                raise RecordingError(f"{path}: the rate of its {name} is {header['frame_rate']}")
            frames = header["first_frame"] + np.arange(len(channels[0].values))
            sources.append(Source(name, frames / header["frame_rate"], channels))
    if not sources:
        raise RecordingError(f"{path}: has no frames")
    return sources
