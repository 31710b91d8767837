"""A calibrated model with all that is needed to use it, and its JSON file."""

import dataclasses
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from emg_torque.coverage import Coverage
from emg_torque.geometry import ANGLES
from emg_torque.levels import Level, Levels
from emg_torque.models.best import BestModel
from emg_torque.models.hill import HillModel
from emg_torque.models.interface import Inputs, TorqueModel
from emg_torque.models.mlp import MlpModel
from emg_torque.node_settings import EnvelopeSettings
from limbkit_core.errors import LimbkitError, suggest
from limbkit_core.files import read_text, without_version, write_atomically

FORMAT_VERSION = 1
_MODELS: dict[str, type[TorqueModel]] = {m.kind: m for m in (HillModel, MlpModel, BestModel)}
_LONGEST_LAG_S = 1.0


@dataclass(frozen=True)
class Calibration:
    model: TorqueModel
    inputs: Inputs
    coverage: Coverage
    envelope: EnvelopeSettings | None = None  # None where it was fitted on others' envelopes
    levels: Levels = field(default_factory=dict)  # for raw EMG that comes without its own


def save_calibration(path: Path, calibration: Calibration) -> None:
    envelope = calibration.envelope
    document = {
        "format_version": FORMAT_VERSION,
        "model": calibration.model.kind,
        **calibration.inputs._asdict(),
        "envelope": envelope and dataclasses.asdict(envelope),
        "levels": {muscle: level._asdict() for muscle, level in calibration.levels.items()},
        "coverage": {key: each.tolist() for key, each in calibration.coverage._asdict().items()},
        "parameters": calibration.model.as_lists(),
    }
    lines = [
        f'"{key}": {json.dumps(value, separators=(",", ":"), allow_nan=False)}'
        for key, value in document.items()
    ]
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def _built(content: dict[str, Any], source: object) -> Calibration:
    if (kind := content["model"]) not in _MODELS:
        raise LimbkitError(f"{source}: unknown model {kind!r}; {suggest(str(kind), _MODELS)}")
    model = _MODELS[kind].from_lists(content["parameters"])
    inputs = Inputs(tuple(map(str, content["muscles"])), tuple(content["angles"]))
    coverage = Coverage(*(np.array(content["coverage"][key], float) for key in Coverage._fields))
    lags_s, count = model.lags_s, len(inputs.columns)
    if lags_s.ndim != 1 or not ((lags_s >= 0.0) & (lags_s <= _LONGEST_LAG_S)).all():
        raise ValueError(f"lags_s must be from 0 to {_LONGEST_LAG_S:g} s")
    if not inputs.muscles or not set(inputs.angles) <= set(ANGLES):
        raise ValueError(f"it needs muscles, and no angles but {', '.join(ANGLES)}")
    if [each.shape for each in coverage] != [(count,)] * 4 + [(count, count)]:
        raise ValueError("its coverage does not fit its inputs")
    with np.errstate(all="ignore"):
        trial = model.torque(np.tile(coverage.mean, (1, len(lags_s), 1)))
    if trial.shape != (1,) or not np.isfinite(trial[0]):
        raise ValueError("it gives no finite torque")
    envelope = content["envelope"] and EnvelopeSettings.from_mapping(
        content["envelope"], f"{source}"
    )
    levels = {
        muscle: Level(*(float(each[key]) for key in Level._fields))
        for muscle, each in content["levels"].items()
    }
    return Calibration(model, inputs, coverage, envelope or None, levels)


def parse_calibration(text: str, source: object) -> Calibration:
    try:
        document = json.loads(text)
        if not isinstance(document, dict):
            raise ValueError("it is not a JSON object")
        return _built(without_version(document, FORMAT_VERSION, source), source)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno} is not JSON: {error.msg}"
    except KeyError as error:
        cause = f"it lacks {error}"
    except (TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        cause = str(error).removeprefix(f"{source}: ")
    raise LimbkitError(f"{source}: not a model from 'limbkit emg fit': {cause}")


def load_calibration(path: Path) -> Calibration:
    return parse_calibration(read_text(path), path)
