"""The report of the hip and prosthesis systems."""

from collections.abc import Sequence
from pathlib import Path

from limbkit.gait.result import GaitResult
from limbkit.gait.summary import caveats, in_words, summarise
from limbkit.reports import gait_plots
from limbkit.reports.page import Section, write_page

_METHODS = {
    "psao": "Phase from the hip angles by the shaped oscillator (PSAO)",
    "afo": "Phase from the hip angles by the classic oscillator",
    "shank": "Phase from the shank angle and heel strikes",
}


def _section(result: GaitResult) -> Section:
    recording, summary = result.recording, summarise(result)
    source = "as the live nodes published it" if result.live else "computed offline"
    plots = [gait_plots.locking, gait_plots.phase_errors]
    if result.method != "shank":
        plots += [gait_plots.terrain, gait_plots.torque_over_time]
        plots += [gait_plots.over_the_cycle, gait_plots.walk_ratio]
    parameters = {change.node: change.values for change in recording.parameters}
    notes = caveats(summary)
    if any(node.endswith("_wearer") for node in parameters):
        notes.insert(0, "The wearer is simulated, and so is any response to torque.")
    events = [
        (f"{max(event.time_s - result.time_s[0], 0.0):.2f} s", f"{event.state} {event.reason}")
        for event in recording.safety
    ]
    notes += [f"Safety at {time}: {what}" for time, what in events if what.startswith("fault")]
    details = {"Safety states": events} if events else {}
    if result.live:
        for node, values in sorted(parameters.items()):
            details[f"Parameters of {node}"] = [(key, str(value)) for key, value in values.items()]
    return Section(
        title=str(Path(*recording.path.resolve().parts[-2:])),
        lead=f"{_METHODS[result.method]}, {source}.",
        facts=in_words(summary),
        notes=notes,
        plots=[plot for draw in plots if (plot := draw(result))],
        details=details,
    )


def write_gait_report(path: Path, results: Sequence[GaitResult]) -> None:
    title = "Prosthesis gait phase" if results[0].method == "shank" else "Hip assistance"
    write_page(path, title, [_section(result) for result in results])
