"""The finished trials of the present ankle session, and its report."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nicegui import background_tasks, ui

from limbkit_core.console.widgets import (
    DEGREES,
    ORANGE,
    Line,
    Screen,
    button,
    card,
    chart,
    report_frame,
)
from limbkit_core.errors import LimbkitError
from limbkit_msgs.srv import RepeatTrial
from spasticity_tester.browser import stored
from spasticity_tester.session import Session

_CHARTS = {
    "Angle (°)": [Line("", "ankle_angle_rad", DEGREES)],
    "Torque (N·m)": [Line("", "ankle_torque_nm")],
    "EMG (mV)": [
        Line("soleus", "emg_soleus_v", 1e3, width=1),
        Line("tibialis", "emg_tibialis_anterior_v", 1e3, ORANGE, "dashed", 1),
    ],
}


class Trials:
    def __init__(
        self, screen: Screen, whose: Callable[[], tuple[Any, ...]], idle: Callable[[], bool]
    ) -> None:
        """`whose` begins with the session's folder, and changes with its person."""
        self._screen, self._whose, self._idle = screen, whose, idle
        self.session: Session | None = None

    def panel(self) -> None:
        screen = self._screen
        with ui.element("div").classes("inline"):
            self._chosen = ui.select({}, label="Finished trial").props("dense outlined")
            repeat = button("Set aside and repeat", self._repeat)
        with ui.element("div").classes("trial"):
            x = {"axisLabel": {"formatter": "{value} s"}, "splitNumber": 3}
            self._charts = [(chart(title, lines, x, {}), lines) for title, lines in _CHARTS.items()]
        self._charts[-1][0].options["legend"].update(itemWidth=12, itemGap=4)
        screen.updates.append(lambda: repeat.set_enabled(bool(self._chosen.value)))
        # The sequencer writes a moment after it tells, so the file itself is watched.
        screen.on_change(
            lambda: (self._whose(), self.session is None, stored.stamp(self._whose()[0])),
            lambda: background_tasks.create_lazy(self._load(), name=f"trials {id(self)}"),
        )
        screen.on_change(
            self._wanted,
            lambda: background_tasks.create_lazy(self._draw(), name=f"trial {id(self)}"),
        )

    def report_place(self) -> None:
        self._report = ui.element("div").classes("reports")

    def forget(self) -> None:
        self.session = None
        self._chosen.set_options({}, value=None)
        self._report.clear()

    async def show_report(self) -> None:
        self._draw_report().run_method("scrollIntoView")

    def _name(self) -> str:
        if not (name := self._screen.runs.name_of(Path(self._whose()[0]))):
            raise LimbkitError(f"the session is not within {self._screen.runs.folder}")
        return name

    def _draw_report(self) -> ui.element:
        name = self._name()
        with self._report.clear(), card("Report") as made:
            report_frame(name)
        return made

    async def _repeat(self) -> str:
        link, trial = self._screen.link, self._chosen.value
        answer = await link.ask("/ankle/repeat_trial", RepeatTrial, trial=trial)
        self._chosen.value = None
        return answer

    async def _load(self) -> None:
        if not (whose := self._whose())[0]:
            return
        try:
            self._name()
            session = await asyncio.to_thread(Session.load, Path(whose[0]))
        except LimbkitError as error:
            if whose == self._whose():
                self._chosen.set_options({0: f"The trials cannot be shown: {error}"}, value=0)
            return
        if whose != self._whose():
            return
        before, self.session = self.session, session
        unchanged = before and stored.trials_of(before) == stored.trials_of(session)
        if unchanged and 0 not in self._chosen.options:
            return
        if self._report.default_slot.children:  # it had other trials
            self._draw_report() if self._idle() else self._report.clear()
        labels = {
            number: f"Trial {number}: {trial.label}, "
            + ("set aside" if number - 1 in session.discarded else "kept")
            for number, trial in enumerate(session.trials[: session.finished], 1)
        }
        self._chosen.set_options(labels, value=session.finished or None)

    def _wanted(self) -> tuple[Path, int] | None:
        chosen = self._chosen.value
        return (self.session.folder, chosen) if self.session and chosen else None

    async def _draw(self) -> None:
        found: dict[str, list[tuple[float, float]]] = {}
        if self.session and (wanted := self._wanted()):
            recording = await asyncio.to_thread(self.session.recording, wanted[1] - 1)
            if wanted != self._wanted():  # it may be another person's turn by now
                return
            for stream in recording.streams.values():
                found |= {k: stored.outline(stream.time_s, v) for k, v in stream.columns.items()}
        for made, lines in self._charts:
            made.options["series"] = [
                line.series([(t, round(line.scale * v, 3)) for t, v in found.get(line.signal, ())])
                for line in lines
            ]
