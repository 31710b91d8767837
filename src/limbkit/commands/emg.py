"""limbkit emg fit, limbkit emg predict and limbkit emg display."""

import os
import sys
import warnings
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from limbkit.commands.output import (
    Json,
    Map,
    RecordingPath,
    RecordingPaths,
    Report,
    print_facts,
    print_json,
    protect,
    working,
)
from limbkit_core.errors import LimbkitError, RecordingWarning

if TYPE_CHECKING:
    from limbkit.knee.result import KneeResult
    from limbkit.knee.workflow import Setup
    from limbkit_core.recordings.recording import Recording


class Model(str, Enum):
    hill = "hill"
    mlp = "mlp"
    best = "best"


def _number(text: str) -> Any:
    return typer.Option(help=text, show_default=False)


def _file(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


Mass = Annotated[float | None, _number("The person's, for the reference torque.")]
Height = Annotated[float | None, _number("The person's, to scale the leg.")]
Shank = Annotated[float | None, _number("Knee to ankle, if measured.")]
Thigh = Annotated[float | None, _number("To the vertical: 90, the default, is seated.")]
Weight = Annotated[float | None, _number("The torque that holds the empty orthosis level.")]
Inertia = Annotated[float | None, _number("Of the orthosis's moving part.")]
Markers = Annotated[Path | None, _file("FILE.trc", "Scale the leg from these markers.")]
OpenSim = Annotated[
    Path | None, _file("FILE.osim", "Use this gait2392 model in OpenSim, not the built-in leg.")
]
Rest = Annotated[list[Path] | None, _file("RECORDING", "Relaxed muscles, for the resting level.")]
Mvc = Annotated[list[Path] | None, _file("RECORDING", "Maximum contractions. Repeatable.")]
Mains = Annotated[float | None, _number("Notched out of raw EMG: 50 by default, 0 for none.")]


def _given(**options: float | None) -> dict[str, float]:
    return {name: value for name, value in options.items() if value is not None}


def _prepare(
    paths: list[Path], outputs: list[Path | None], options: dict[str, Any]
) -> tuple[list["Recording"], "Setup"]:
    """`options` are a command's arguments, by name."""
    from emg_torque.body import Body
    from emg_torque.node_settings import EnvelopeSettings
    from limbkit.knee.reference import Person
    from limbkit.knee.workflow import Setup
    from limbkit_core.recordings.mapping import ChannelMap
    from limbkit_core.recordings.reader import read_recording
    from limbkit_core.settings import declarations

    groups = [paths, options["rest"] or [], options["mvc"] or []]
    markers, opensim_model = options["markers"], options["opensim_model"]
    protect([*(path for group in groups for path in group), markers, opensim_model], *outputs)
    if all(outputs) and len({path.resolve() for path in outputs if path}) == 1:
        raise LimbkitError(f"{outputs[0]}: --out and --report name the same file")
    body, filters = (
        _given(**{name: options.get(name) for name in declarations(kind)})
        for kind in (Body, EnvelopeSettings)
    )
    Body.from_mapping(body, "options")
    EnvelopeSettings.from_mapping(filters, "options")
    channel_map = ChannelMap(options["rules"], every_rule=False)
    with working("Reading"):
        contents, *others = ([read_recording(p, channel_map) for p in group] for group in groups)
    channel_map.refuse_unused()
    return contents, Setup(Person(body, markers, opensim_model), filters, *others)


def _show(result: "KneeResult", report: Path | None, json: bool, **more: Any) -> None:
    from limbkit.knee.result import input_facts, outcome_facts, result_document

    for note in result.notes:
        warnings.warn(note, RecordingWarning, stacklevel=1)
    if report:
        from limbkit.reports.knee import write_knee_report

        with working("Drawing the report"):
            write_knee_report(report, result)
    if json:
        print_json({**result_document(result), **more, "report": report and str(report)})
        return
    for outcome in result.outcomes:
        print_facts(str(outcome.signals.recording.path), outcome_facts(result, outcome))
    if result.kind:
        print_facts(f"Model: {result.kind}", input_facts(result))
    if more.get("out"):
        print(f"Wrote {more['out']}")
    if report:
        print(f"Report: {report.resolve()}")


def fit(
    recordings: RecordingPaths,
    out: Annotated[Path, _file("FILE.json", "Where to write the model.")],
    model: Annotated[
        Model, typer.Option(help="The paper's muscle model, its network, or the most accurate.")
    ] = Model.best,
    muscles: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="Only these, such as RF,VL,BF.")
    ] = None,
    knee_only: Annotated[
        bool, typer.Option("--knee-only", help="Leave hip and ankle out, as the orthosis must.")
    ] = False,
    rest: Rest = None,
    mvc: Mvc = None,
    mains_hz: Mains = None,
    low_pass_hz: Annotated[float | None, _number("Of the envelope: 4 by default.")] = None,
    mass_kg: Mass = None,
    height_m: Height = None,
    shank_length_m: Shank = None,
    thigh_deg: Thigh = None,
    orthosis_gravity_nm: Weight = None,
    orthosis_inertia_kgm2: Inertia = None,
    markers: Markers = None,
    opensim_model: OpenSim = None,
    hidden_units: Annotated[int | None, _number("mlp: 10 by default.")] = None,
    epochs: Annotated[int | None, _number("mlp: 1000 by default.")] = None,
    learning_rate: Annotated[float | None, _number("mlp: 0.3 by default.")] = None,
    momentum: Annotated[float | None, _number("mlp: 0.89 by default.")] = None,
    report: Report = None,
    json: Json = False,
    rules: Map = None,
) -> None:
    """Calibrate a model on recordings of one person, and score it on held-out blocks."""
    # Before numpy loads. For matrices this small, threads only fight over a busy computer's cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    contents, setup = _prepare(recordings, [out, report], locals())
    from emg_torque.model_file import save_calibration
    from emg_torque.models.mlp import MlpSettings
    from limbkit.knee import workflow
    from limbkit.knee.result import outcome_document

    training = _given(
        hidden_units=hidden_units, epochs=epochs, learning_rate=learning_rate, momentum=momentum
    )
    if training and model is not Model.mlp:
        raise LimbkitError(f"--{next(iter(training)).replace('_', '-')} goes with --model mlp")
    names = list(filter(str.strip, (muscles or "").split(",")))
    mlp = MlpSettings.from_mapping(training, "options")
    with working("Fitting"):
        result = workflow.fit(contents, workflow.Choice(model.value, names, knee_only, mlp), setup)
    assert result.calibration
    save_calibration(out, result.calibration)
    _show(
        result, report, json, recordings=list(map(outcome_document, result.outcomes)), out=str(out)
    )


def predict(
    model: Annotated[Path, typer.Argument(metavar="MODEL.json", help="From 'limbkit emg fit'.")],
    recording: RecordingPath,
    out: Annotated[Path | None, _file("FILE.csv", "Write time_s and knee_torque_nm.")] = None,
    rest: Rest = None,
    mvc: Mvc = None,
    mains_hz: Mains = None,
    mass_kg: Mass = None,
    height_m: Height = None,
    shank_length_m: Shank = None,
    thigh_deg: Thigh = None,
    orthosis_gravity_nm: Weight = None,
    orthosis_inertia_kgm2: Inertia = None,
    markers: Markers = None,
    opensim_model: OpenSim = None,
    report: Report = None,
    json: Json = False,
    rules: Map = None,
) -> None:
    """Estimate the torque in another recording, and score it where there is a reference."""
    options = dict(locals())
    from emg_torque.model_file import load_calibration
    from limbkit.knee import workflow
    from limbkit.knee.result import outcome_document
    from limbkit.knee.signals import held
    from limbkit_core.recordings.table import write_table

    protect([model], out, report)
    calibration = load_calibration(model)
    [content], setup = _prepare([recording], [out, report], options)
    with working("Estimating"):
        result = workflow.predict(calibration, content, setup)
    [outcome] = result.outcomes
    if out and outcome.estimate is not None:
        time_s, rows_s = outcome.signals.time_s, outcome.signals.rows_s
        write_table(out, rows_s, {"knee_torque_nm": held(time_s, outcome.estimate, rows_s)})
    far = bool(outcome.doubts)
    _show(result, report, json, **outcome_document(outcome), far_from_fit=far, out=out and str(out))


def report_knee(recording: "Recording", out: Path, json: bool) -> None:
    """What 'limbkit report' does with a knee's recording."""
    from limbkit.knee.result import outcome_document
    from limbkit.knee.workflow import review

    with working("Estimating"):
        result = review(recording)
    _show(result, out, json, **outcome_document(result.outcomes[0]))


def display() -> None:
    """Show the person the target and their own angle, while knee_emg runs."""
    from limbkit_core.ros.environment import require_ros

    require_ros("the display")
    if not sys.stdout.isatty():
        raise LimbkitError("the display needs a terminal")
    from limbkit.knee.display import run_display

    run_display()
