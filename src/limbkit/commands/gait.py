"""limbkit gait, and limbkit calibrate gait."""

import math
from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from limbkit.commands.output import (
    Json,
    Map,
    RecordingPaths,
    Report,
    print_facts,
    print_json,
    protect,
    working,
)
from limbkit_core.errors import LimbkitError

_LEG_PER_HEIGHT = 0.53


class Method(str, Enum):
    psao = "psao"
    afo = "afo"
    shank = "shank"


def _tables(recordings: list[Path], out: Path | None) -> list[Path | None]:
    if out is None or len(recordings) == 1:
        return [out] * len(recordings)
    if out.suffix.lower() == ".csv" or len({path.stem for path in recordings}) < len(recordings):
        raise LimbkitError(
            f"{out}: with several recordings, --out is a folder and their names must differ"
        )
    return [out / f"{path.stem}_gait.csv" for path in recordings]


def gait(
    recordings: RecordingPaths,
    method: Annotated[
        Method | None,
        typer.Option(help="psao (the default) and afo use hip angles; shank uses shank and load."),
    ] = None,
    wearer: Annotated[
        Path | None, typer.Option(metavar="FILE", help="From 'limbkit calibrate gait'.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The nodes' parameters, as for launch.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="A row per sample. A folder for several recordings."),
    ] = None,
    report: Report = None,
    json: Json = False,
    rules: Map = None,
) -> None:
    """Estimate gait phase, speed, slope and torque, and score them against any labels."""
    from limbkit.gait.inputs import read_inputs
    from limbkit.gait.pipelines import HipSetup
    from limbkit.gait.result import estimate_hip, estimate_shank
    from limbkit.gait.summary import caveats, in_words, summarise
    from limbkit.parameters import read_parameter_file
    from limbkit_core.recordings.table import write_table

    tables = _tables(recordings, out)
    protect([*recordings, wearer, config], report, *tables)
    values = read_parameter_file(config) if config else {}
    if method in (Method.psao, Method.afo):
        values.setdefault("psao", {})["method"] = method.value
    for node in ("psao", "speed_slope") if wearer else ():
        values.setdefault(node, {})["wearer"] = str(wearer)
    setup = HipSetup.from_values(values)

    results = []
    for number, path in enumerate(recordings, 1):
        with working(f"{path} ({number} of {len(recordings)})"):
            recording = read_inputs(path, rules)
            if method is Method.shank:
                results.append(estimate_shank(recording, values))
            else:
                results.append(estimate_hip(recording, setup))
    for result, table in zip(results, tables, strict=True):
        if table:
            write_table(table, result.time_s, result.table())
    if report:
        from limbkit.reports.gait import write_gait_report

        with working("Drawing the report"):
            write_gait_report(report, results)

    summaries = [summarise(result) for result in results]
    legs = [leg for summary in summaries for leg in summary["legs"].values()]
    errors = [leg["phase_error_pct"] for leg in legs if leg["scored_samples"]]
    mean, worst = (sum(errors) / len(errors), max(errors)) if errors else (None, None)
    if json:
        overall = {"mean_phase_error_pct": mean, "worst_phase_error_pct": worst}
        print_json({**overall, "recordings": summaries})
        return
    for summary in summaries:
        title = f"{summary['recording']} ({summary['method']})"
        print_facts(title, in_words(summary), caveats(summary))
    if errors and len(summaries) > 1:
        print(
            f"Phase error over {len(errors)} legs: {mean:.2f} % on average, {worst:.2f} % at worst"
        )


def calibrate_gait(
    recordings: RecordingPaths,
    out: Annotated[Path, typer.Option(metavar="wearer.yaml", help="The wearer file to write.")],
    height_m: Annotated[float | None, typer.Option(min=0.7, max=2.4, help="The wearer's.")] = None,
    speed_mps: Annotated[
        float | None, typer.Option(min=0.1, max=3.0, help="For recordings without speed_mps.")
    ] = None,
    slope_deg: Annotated[
        float | None, typer.Option(min=-30, max=30, help="For recordings without slope_deg.")
    ] = None,
    json: Json = False,
    rules: Map = None,
) -> None:
    """Fit one person from labelled walking. A minute on level ground is enough."""
    import dataclasses

    from gait_estimator.wearer import Wearer, save_wearer
    from limbkit.gait.calibrate import calibrate
    from limbkit.gait.inputs import read_inputs

    protect(recordings, out)
    start = Wearer(leg_length_m=_LEG_PER_HEIGHT * height_m) if height_m else Wearer()
    speed, slope = (math.nan if label is None else label for label in (speed_mps, slope_deg))
    with working("Calibrating"):
        walks = [read_inputs(path, rules) for path in recordings]
        wearer, steps = calibrate(walks, start, speed, slope)
    save_wearer(wearer, out)
    fitted = {
        "speed": wearer.speed_from_hips != start.speed_from_hips,
        "level_reference": bool(wearer.level_left or wearer.level_right),
        "slope": wearer.slope_from_change != start.slope_from_change,
        "template": bool(wearer.template_left or wearer.template_right),
    }
    if json:
        content = dataclasses.asdict(wearer)
        print_json({"out": str(out), "steps": steps, "fitted": fitted, "wearer": content})
        return
    needs = (
        "speed_mps or --speed-mps",
        "slope_deg of 0 or --slope-deg 0",
        "walking on a slope too",
        "foot load",
    )
    facts = [
        (name.replace("_", " ").capitalize(), "fitted" if done else f"not fitted: needs {need}")
        for (name, done), need in zip(fitted.items(), needs, strict=True)
    ]
    print_facts(f"Wrote {out}, from {steps} steps", facts)
