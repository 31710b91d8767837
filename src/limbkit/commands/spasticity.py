"""limbkit spasticity analyze, and limbkit spasticity console."""

import sys
from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from limbkit.commands.output import Json, Map, Report, print_facts, print_json, protect, working
from limbkit_core.errors import LimbkitError

_SHOWN = (
    "latency_ms",
    "stiffness_nm_per_rad",
    "damping_nms_per_rad",
    "neural_torque_nm",
    "clonus_hz",
)


class Side(str, Enum):
    left = "left"
    right = "right"


def analyze(
    recordings: Annotated[
        list[Path],
        typer.Argument(metavar="RECORDING...", help="Sessions, tables or bags of one person."),
    ],
    mass_kg: Annotated[
        float | None, typer.Option(help="For RED by weight, and the foot's weight.")
    ] = None,
    leg_length_m: Annotated[
        float | None, typer.Option(help="Knee to ankle, for RED by volume.")
    ] = None,
    leg_circumference_m: Annotated[
        float | None, typer.Option(help="Of the calf at its widest.")
    ] = None,
    pedal_gravity_nm: Annotated[
        float | None, typer.Option(help="The level pedal's own torque.")
    ] = None,
    sole_tilt_deg: Annotated[
        float | None, typer.Option(help="How far the toes point up at 0°.")
    ] = None,
    inertia_kgm2: Annotated[float | None, typer.Option(help="Of foot and pedal, if known.")] = None,
    side: Annotated[Side | None, typer.Option(help="For tables whose names do not say.")] = None,
    report: Report = None,
    json: Json = False,
    rules: Map = None,
) -> None:
    """Find the stretches in recordings of an ankle, and measure them. It offers no diagnosis."""
    from limbkit.ankle import analysis, wording

    protect(recordings, report)
    options = {
        "mass_kg": mass_kg, "leg_length_m": leg_length_m, "leg_circumference_m": leg_circumference_m,
        "pedal_gravity_nm": pedal_gravity_nm, "sole_tilt_deg": sole_tilt_deg, "inertia_kgm2": inertia_kgm2,
    }  # fmt: skip
    with working("Measuring"):
        given = {name: value for name, value in options.items() if value is not None}
        found = analysis.analyse(recordings, given, side.value if side else "", rules)
        if report:
            from limbkit.reports.ankle import write_ankle_report

            write_ankle_report(report, found)
    if json:
        print_json({**analysis.as_document(found), "report": report and str(report)})
        return
    for series in found:
        notes = series.notes + wording.outlier_notes(series)
        print_facts(
            f"{series.title}: {len(series.stretches)} stretches",
            wording.series_facts(series),
            notes,
        )
        header, *rows = wording.condition_table(series, _SHOWN)
        for label, count, *cells in rows:
            print_facts(f"{label}, {count} kept", list(zip(header[2:], cells, strict=True)))
    if report:
        print(f"Report: {report.resolve()}")


def console() -> None:
    """Guide the operator through a running ankle_test. Any key stops the pedal."""
    from limbkit_core.ros.environment import require_ros

    require_ros("the console")
    if not sys.stdin.isatty():
        raise LimbkitError("the console needs a terminal, so that a key can stop the pedal")
    from limbkit.ankle.console import run_console

    folder, finished = run_console()
    if finished:
        analyze([folder], report=folder / "report.html")
