"""The list of runs and their reports, and what the live page shows between runs."""

import asyncio
import time
from datetime import datetime
from pathlib import Path
from typing import Any

from nicegui import background_tasks, ui

from limbkit_core.console.link import BROKEN, ENDED, Link
from limbkit_core.console.runs import RECORDING, Run
from limbkit_core.console.widgets import Screen, button, card, report_frame
from limbkit_core.disk import before_recording
from limbkit_core.errors import LimbkitError

_LOOK_S = 2.0
_Version = tuple[str, float]  # a run's state, and when a session last changed
_TITLES = {ENDED: "The run has ended", BROKEN: "The run broke off"}


def idle_title(link: Link) -> str:
    return _TITLES.get(link.ending, "Nothing is running")


def present_folders(link: Link) -> list[Path]:
    """Where the present run keeps its session and its bag."""
    details = getattr(link.status_of("recorder", float("inf")), "values", ())
    session = getattr(link.fresh("/ankle/status", float("inf")), "session", "")
    names = [session, *(each.value for each in details if each.key == "folder")]
    return [Path(name).resolve() for name in names if name]


def _tick() -> int:
    return int(time.monotonic() / _LOOK_S)


def idle_view(screen: Screen, folders: list[Path]) -> None:
    """`folders` are the last run's."""

    def look_at_the_disk() -> None:
        try:
            warning = before_recording(screen.runs.folder)
        except (LimbkitError, OSError) as error:
            warning = str(error)
        disk.set_text(f"⚠ {warning}")
        disk.set_visibility(bool(warning))

    def offer(name: str) -> None:
        async def show() -> None:
            with report.clear(), card(name):
                report_frame(name)

        button(f"Report of {name}", show, main=True, even_late=True)

    with card(idle_title(screen.link)):
        disk = ui.label().classes("alert")
        screen.on_change(_tick, look_at_the_disk)
        with ui.row():
            for folder in folders if screen.link.ending else ():
                if name := screen.runs.name_of(folder):
                    offer(name)
                elif folder.exists():
                    ui.label(
                        f"It is in {folder}, and the console shows only what is in"
                        f" {screen.runs.folder.resolve()}. Use 'limbkit report'."
                    )
        ui.label("The next launch appears here by itself. Past runs are under Runs.")
    report = ui.element("div")


def runs_view(screen: Screen) -> None:
    shown: dict[str, tuple[_Version, ui.element]] = {}  # by name: what its report was made of

    def row_of(run: Run) -> dict[str, Any]:
        present = (screen.runs.folder / run.name).resolve() in present_folders(screen.link)
        return {
            "name": run.name,
            "kind": run.kind,
            "when": f"{datetime.fromtimestamp(run.changed_s):%Y-%m-%d %H:%M}",
            "size": f"{run.bytes / 1e6:.1f} MB",
            "state": RECORDING if present and run.kind != "Bag" else run.state,
            "changed_s": run.changed_s * (run.kind != "Bag"),
        }

    def draw(name: str, state: _Version, place: ui.element) -> None:
        async def renew() -> None:
            draw(name, state, place)

        shown[name] = state, place
        with place.clear(), card(name):
            if state[0] == RECORDING:
                with ui.element("div").classes("inline"):
                    ui.label(
                        "This run is still recording. The report covers it until"
                        f" {datetime.now():%H:%M:%S}, and is renewed when it ends."
                    ).classes("alert unfinished")
                    button("Renew", renew, even_late=True)
            report_frame(name)

    def show() -> None:
        del table.selected[:-2]
        table.update()
        states = {row["name"]: (row["state"], row["changed_s"]) for row in table.rows}
        wanted = [row["name"] for row in table.selected if row["name"] in states]
        for name in shown.keys() - wanted:
            shown.pop(name)[1].delete()
        for name in wanted:
            if name not in shown:
                with reports:
                    draw(name, states[name], ui.element("div"))
            elif shown[name][0] != states[name]:
                draw(name, states[name], shown[name][1])

    async def look() -> None:
        rows = [*map(row_of, await asyncio.to_thread(screen.runs.listed))]
        if rows != table.rows and not table.is_deleted:
            table.rows = rows
            show()

    with card(f"Runs in {screen.runs.folder.resolve()}", "runs"):
        ui.label("Tick one for its report, or two to see them side by side.")
        columns = [
            {"name": k, "field": k, "label": k.capitalize(), "align": "left"}
            for k in ("name", "kind", "when", "size", "state")
        ]
        table = ui.table(
            rows=[*map(row_of, screen.runs.listed())],
            columns=columns,
            row_key="name",
            selection="multiple",
            on_select=show,
            pagination=8,
        )
        table.props('flat dense no-data-label="No run has been recorded here yet."')
    reports = ui.element("div").classes("reports")
    screen.on_change(_tick, lambda: background_tasks.create_lazy(look(), name=f"runs {id(table)}"))
