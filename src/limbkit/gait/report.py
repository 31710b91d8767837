"""The report of the hip and prosthesis systems."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from limbkit.gait import plots
from limbkit.gait.conditions import condition_table, mean_curves
from limbkit.gait.result import GaitResult
from limbkit.gait.stride_tables import condition_plots
from limbkit.gait.summary import caveats, in_words, stretch_facts, summarise
from limbkit_core import VERSION
from limbkit_core.device.file import KINDS
from limbkit_core.recordings.origin import origin
from limbkit_core.reporting.page import Page, Plot, Section, grid

_METHODS = {
    "network": "Phase from the hip angles by the network, anchored by the shaped oscillator",
    "psao": "Phase from the hip angles by the shaped oscillator (PSAO)",
    "afo": "Phase from the hip angles by the classic oscillator",
    "shank": "Phase from the shank angle and heel strikes",
    "xu": "Phase from the shank angle and heel strikes, by Xu's oscillator as published",
    "none": "The joints' angles and torques",
}
_OF_ACTIVITIES = {
    "Activity": ("name", ""),
    "Time, s": ("seconds", ".1f"),
    "Locked, %": ("locked_pct", ".0f"),
    "Power commanded of a leg, W": ("power_w", ".2f"),
    "Of which braking, W": ("braking_w", ".2f"),
}
_ERRORS_OF_ACTIVITIES = {
    "Phase, %": ("phase_error_pct", ".2f"),
    "Stride timing alone, %": ("timing_baseline_pct", ".2f"),
    "Speed, m/s": ("speed_error_mps", ".2f"),
    "Slope, °": ("slope_error_deg", ".1f"),
}


def _activity_tables(summary: dict[str, Any]) -> dict[str, list[list[str]]]:
    rows = [{"name": name, **each} for name, each in summary["activities"].items()]
    scored = {
        heading: (key, form)
        for heading, (key, form) in _ERRORS_OF_ACTIVITIES.items()
        if any(row[key] is not None for row in rows)
    }
    errors = grid("RMS errors by activity", {"Activity": ("name", ""), **scored}, rows)
    return grid("By activity", _OF_ACTIVITIES, rows) | (errors if scored else {})


def _stretch_table(summary: dict[str, Any]) -> dict[str, list[list[str]]]:
    columns = [(title, dict(facts)) for title, facts in stretch_facts(summary)]
    labels = [label for label, _ in in_words(summary) if any(label in f for _, f in columns)]
    rows = [
        [label, *(facts.get(label, "–").replace(", ", ",\n") for _, facts in columns)]
        for label in labels
    ]
    return {"Marked stretches": [["", *(title for title, _ in columns)], *rows]} if columns else {}


def _change_table(result: GaitResult) -> dict[str, list[list[str]]]:
    rows, before = [], dict[str, dict[str, Any]]()
    for time_s, node, values, _ in sorted(result.recording.parameters, key=lambda each: each[0]):
        old, before[node] = before.get(node, values), values
        at = f"{max(time_s - result.time_s[0], 0.0):.1f}"
        rows += [
            [at, node, k, str(old.get(k)), str(v)] for k, v in values.items() if v != old.get(k)
        ]
    header = ["Time, s", "Node", "Parameter", "From", "To"]
    return {"Changes while running": [header, *rows]} if rows else {}


def _plots(result: GaitResult) -> Iterator[Plot | None]:
    if result.method != "none":
        yield from (plots.locking(result), plots.phase_errors(result), mean_curves(result))
    if not result.from_shank and result.method != "none":
        yield plots.terrain(result)
    for kind in (kind for kind in KINDS if any(name.startswith(kind) for name in result.joints)):
        yield from (plots.torque_over_time(result, kind), plots.over_the_cycle(result, kind))
        yield plots.moments(result, kind)
    yield from condition_plots(result)
    yield plots.walk_ratio(result)


def _section(result: GaitResult) -> Section:
    recording, summary = result.recording, summarise(result)
    now = f"computed offline by limbkit {VERSION}"
    source = "as the live nodes published it" if result.live else now
    simulated = ["The wearer is simulated, and so is any response to torque."]
    events = [
        (f"{max(event.time_s - result.time_s[0], 0.0):.2f} s", f"{event.state} {event.reason}")
        for event in recording.safety
    ]
    section = Section(
        title=str(Path(*recording.path.resolve().parts[-2:])),
        lead=f"{_METHODS.get(result.method, 'Phase from a stage of your own')}, {source}.",
        facts=in_words(summary),
        notes=simulated * origin(recording).simulated + caveats(summary),
        tables=_activity_tables(summary)
        | condition_table(summary)
        | _stretch_table(summary)
        | (_change_table(result) if result.live else {}),
        plots=list(filter(None, _plots(result))),
        details={"Safety states": events} if events else {},
    )
    section.tell_origin(recording)
    if result.live:
        section.facts = [each for each in section.facts if each[0] not in dict(section.made_by)]
    else:
        section.tell_settings(result.settings, ", offline")
    return section


def gait_page(results: Sequence[GaitResult]) -> Page:
    driven = [name for each in results for name in each.joints if each.drives(name)]
    if kinds := [kind for kind in KINDS if any(name.startswith(kind) for name in driven)]:
        title = f"{' and '.join(kinds).capitalize() if len(kinds) < 3 else 'Leg'} assistance"
    else:
        title = "Prosthesis gait phase" if results[0].from_shank else "Walking"
    return Page(title, [_section(result) for result in results])


def write_gait_report(path: Path, results: Sequence[GaitResult]) -> None:
    gait_page(results).write(path)
