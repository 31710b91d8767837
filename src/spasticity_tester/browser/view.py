"""The steps of an ankle session: the person, the seating, the range and the protocol."""

import asyncio
import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from nicegui import background_tasks, ui
from rclpy.action import ActionClient
from std_msgs.msg import Empty

from limbkit_core.console.entry import NumberBox, confirm_enable, confirm_rise, number_setting
from limbkit_core.console.link import Link
from limbkit_core.console.text_box import TextBox
from limbkit_core.console.traces import Traces
from limbkit_core.console.widgets import DEGREES, NONE, Line, Screen, System, button, card, number
from limbkit_core.errors import LimbkitError
from limbkit_core.files import shared_file
from limbkit_core.ros import qos
from limbkit_msgs.action import RunProtocol
from limbkit_msgs.msg import AnkleStatus
from spasticity_tester.browser import stored
from spasticity_tester.browser.trials import Trials
from spasticity_tester.node_settings import LEADER_TOPIC, NOBODY
from spasticity_tester.session import Session
from spasticity_tester.trial import INSTRUCTIONS, SET_UP

_NO_RANGE = ("no_range", "range")
_IDLE = (*_NO_RANGE, "ready")


class Leader:
    """The sequencer's action, and the signs of life without which it stops the pedal."""

    def __init__(self, link: Link) -> None:
        self.protocol = ActionClient(link.node, RunProtocol, "/ankle/run_protocol")
        self._publisher = link.node.create_publisher(Empty, LEADER_TOPIC, qos.PUBLISHED)

    def beat(self) -> None:
        self._publisher.publish(Empty())


class AnkleView:
    def __init__(self, screen: Screen, leader: Leader) -> None:
        self._screen, self._link, self._leader = screen, screen.link, leader
        self._leading, self._trouble = False, ""
        self._ticks: list[ui.checkbox] = []
        self._trials = Trials(screen, self._whose, lambda: self._status("stage") in _IDLE)
        screen.updates.append(lambda: leader.beat() if self._leading else None)
        with ui.element("div").classes("columns"):
            with card(classes="steps"):
                for title, step in (
                    ("1  Person", self._person),
                    ("2  Seating", self._seating),
                    ("3  Range and strength", self._range),
                    ("4  Protocol", self._protocol),
                ):
                    ui.label(title).classes("panel-title")
                    step()
            with card(classes="wide"):
                self._progress()
                self._trials.panel()
        self._trials.report_place()
        screen.on_change(self._whose, self._forget)

    def _whose(self) -> tuple[Any, ...]:
        folder = getattr(self._link.fresh("/ankle/status", math.inf), "session", "")
        return folder, self._value("subject"), self._value("side")

    def _forget(self) -> None:
        """Whichever page began the next session."""
        for tick in self._ticks:
            tick.value = False
        self._trouble = ""
        self._trials.forget()

    def _status(self, name: str, otherwise: Any = "") -> Any:
        return getattr(self._link.fresh("/ankle/status"), name, otherwise)

    def _enable_if(self, control: Any, allowed: Callable[[], object]) -> None:
        self._screen.updates.append(lambda: control.set_enabled(bool(allowed())))

    def _value(self, name: str, node: str = "sequencer") -> Any:
        return self._link.parameters.get(node, {}).get(name)

    def _person(self) -> None:
        async def begin() -> None:
            changes = {"subject": (code.value or "").strip(), "side": side.value}
            # Left out, the same person keeps their mass, and another has none.
            if not mass.empty:
                changes["mass_kg"] = kg = mass.number()
                if kg <= 0.0:
                    raise LimbkitError("the mass must be above 0. Leave it empty if it is unknown")
                before = self._value("mass_kg") * (changes["subject"] == self._value("subject"))
                if not await confirm_rise("Mass (kg)", before or None, kg):
                    return
            changes["protocol"] = protocol.value
            if all(self._value(name) == value for name, value in changes.items()):
                await self._link.ask("/ankle/new_session")
            else:
                await self._link.set("sequencer", **changes)
            mass.show(None)  # or it would pass for the next person's
            self._forget()

        async def list_earlier() -> None:
            found = await asyncio.to_thread(
                stored.earlier, self._screen.runs, self._status("session")
            )
            sessions.clear()
            sessions.update(found)
            earlier.set_options(
                {name: stored.in_words(each) for name, each in found.items()}, value=None
            )

        async def reopen() -> str:
            who = (session := sessions[earlier.value]).subject
            folder = str(session.folder.resolve())
            await self._link.set(
                "sequencer", subject=who.subject, side=who.side, mass_kg=who.mass_kg, session=folder
            )
            return "It is open. Seat the person and measure their range, to go on with it."

        def show_person() -> None:
            subject, side.value = self._value("subject"), self._value("side")
            code.value = "" if subject == NOBODY else subject

        def whose() -> str:
            now = self._link.parameters.get("sequencer", {})
            if now.get("subject", NOBODY) == NOBODY:
                return "Nobody yet."
            kg = f"{now['mass_kg']:g} kg" if now["mass_kg"] else "mass not given"
            trials = "1 trial" if (count := self._status("trials")) == 1 else f"{count} trials"
            return f"Testing {now['subject']}, {kg}, {now['side']} ankle, {trials}."

        values = self._link.parameters["sequencer"]
        files = [
            *sorted(shared_file("limbkit", "config/protocols").glob("*.yaml")),
            Path(values["protocol"]),
        ]
        names = {str(each.resolve()): each.stem.removeprefix("ankle_") for each in files}
        with ui.element("div").classes("form"):
            code = TextBox(
                "Subject code", value="" if values["subject"] == NOBODY else values["subject"]
            )
            side = ui.select(["left", "right"], label="Side", value=values["side"])
            mass = NumberBox("Mass (kg)")
            protocol = ui.select(names, label="Protocol", value=str(files[-1].resolve()))
            for each in (side, protocol):
                each.props("dense outlined")
        self._enable_if(button("Begin a session", begin), lambda: self._status("stage") in _IDLE)
        self._screen.label(whose, "answer")
        sessions: dict[str, Session] = {}
        with ui.element("div").classes("inline") as row:
            earlier = ui.select({}, label="Or an earlier session").props("dense outlined")
            self._enable_if(
                button("Open it", reopen), lambda: earlier.value and self._status("stage") in _IDLE
            )
        self._screen.show_if(row, lambda: sessions)
        self._screen.on_change(lambda: self._whose()[1:], show_person)
        self._screen.on_change(self._whose, lambda: background_tasks.create(list_earlier()))

    def _seating(self) -> None:
        self._ticks = [ui.checkbox(step).props("dense") for step in SET_UP]

    def _seated(self) -> bool:
        return all(tick.value for tick in self._ticks)

    def _range(self) -> None:
        async def start() -> str:
            await self._link.ask("/ankle/start_range")
            return "Move the limp pedal slowly to each end of the comfortable range, then back."

        async def finish() -> None:
            await self._link.ask("/ankle/finish_range")

        def measured() -> str:
            ranges = session.ranges_deg if (session := self._trials.session) else []
            in_force = ranges and self._status("stage") not in ("", *_NO_RANGE)
            return "Range: {:.1f}° to {:.1f}°".format(*ranges[-1]) if in_force else ""

        def limit_nm() -> float | None:
            """The supervisor's, which is the narrowest of all that were given."""
            in_force = self._value("max_torque_nm", "safety_supervisor")
            return None if in_force is None else round(float(in_force), 2)

        async def set_limit(wanted_nm: float) -> str | None:
            if wanted_nm <= 0.0:
                raise LimbkitError("the torque limit must be above 0, or the pedal could not move")
            await self._link.set("sequencer", torque_limit_nm=wanted_nm)
            for _ in range(25):
                if limit_nm() == round(wanted_nm, 2):
                    return None
                await asyncio.sleep(0.02)
            return f"The limit is {limit_nm():g} N·m, since the narrowest that was given holds."

        with ui.element("div").classes("inline"):
            self._enable_if(
                button("Measure", start),
                lambda: self._seated() and self._status("stage") in ("no_range", "ready"),
            )
            self._enable_if(
                button("Take the range", finish), lambda: self._status("stage") == "range"
            )
        self._screen.label(measured, "answer")
        with ui.element("div").classes("inline"):
            box, setter = number_setting(self._screen, "Torque limit (N·m)", limit_nm, set_limit)
            measurer = button("Measure it", lambda: self._link.ask("/ankle/add_strength_trial"))
        for made in (box, setter, measurer):
            self._enable_if(made, lambda: self._status("stage") == "ready")
        # What was typed for one person is no draft for the next.
        self._screen.on_change(lambda: self._value("subject"), lambda: box.show(limit_nm()))

    def _protocol(self) -> None:
        def ready() -> bool:
            unfinished = self._status("finished") != self._status("trials")
            return (
                self._seated()
                and self._status("stage") == "ready"
                and unfinished
                and not self._leading
            )

        with ui.element("div").classes("inline"):
            self._enable_if(button("Enable and run", self._run, main=True), ready)
            self._enable_if(
                button("Report", self._trials.show_report),
                lambda: self._status("finished") and self._status("stage") in _IDLE,
            )
        self._screen.label(self._outcome, "answer")

    def _outcome(self) -> str:
        if self._trouble:
            return f"Stopped: {self._trouble}. Finished trials are kept."
        if self._status("finished") and self._status("finished") == self._status("trials"):
            return "Every trial is done."
        if not (self._leading or self._seated()):
            return "First tick each step of the seating."
        if self._status("stage") in _NO_RANGE:
            return "First measure the range."
        return "Running. " * self._leading + "The pedal stops if this page is closed or hidden."

    async def _run(self) -> None:
        if not await confirm_enable(link := self._link):
            return
        self._leading, self._trouble = True, ""
        try:
            self._leader.beat()
            await link.ask("/safety/reset")
            await link.ask("/safety/enable")
            for _ in range(50):
                if link.safety and link.safety.state == "enabled":
                    break
                await asyncio.sleep(0.02)
            sent = self._leader.protocol.send_goal_async(RunProtocol.Goal())
            try:
                goal = await link.result(sent, "the sequencer")
            except LimbkitError:  # a goal cannot be called back, but it needs the motor
                await link.ask("/safety/disable")
                raise
            if not goal.accepted:
                raise LimbkitError("a protocol is running already")
            ending = goal.get_result_async()
            while not ending.done() and link.fresh("/ankle/status", 3.0):
                try:
                    await link.result(ending, "the sequencer", 0.3)
                except LimbkitError:
                    continue
            trouble = ending.result().result.trouble if ending.done() else "the sequencer is silent"
            if trouble and link.safety and link.safety.state == "enabled":
                await link.ask("/safety/disable")
            self._trouble = trouble
        finally:
            self._leading = False

    def _progress(self) -> None:
        screen = self._screen

        def trial() -> str:
            return (
                f"{self._status('finished')} of {self._status('trials')}"
                if self._status("trials")
                else NONE
            )

        def effort() -> str:
            target = self._status("target_torque", 0.0)
            return number(self._status("torque", math.nan), "{:+.1f}") + f" → {target:+.1f}" * bool(
                target
            )

        with ui.element("div").classes("tiles"):
            screen.tile("Trials done", trial)
            screen.tile("Stage", lambda: self._status("stage", NONE).replace("_", " "))
            screen.tile(
                "Angle",
                lambda: number(DEGREES * self._status("angle", math.nan), "{:+.1f}"),
                "degrees",
            )
            screen.tile("Effort", effort, "N·m")
        told = screen.label(
            lambda: f"{self._status('label')}: {INSTRUCTIONS.get(self._status('instruction'))}",
            "instruction live",
        )
        screen.show_if(told, lambda: self._status("label"))
        screen.scroll("Ankle now (°)", [Line("", "ankle_rad", DEGREES)], (-10, 10))


@cache
def _listen(traces: Traces) -> Leader:
    def objection() -> str:
        status = traces.link.fresh("/ankle/status")
        return "the range is not measured yet" if status and status.stage in _NO_RANGE else ""

    traces.link.watch("/ankle/status", AnkleStatus)
    traces.link.objections.append(objection)
    return Leader(traces.link)


ANKLE = System("Ankle test", ("sequencer",), lambda s: AnkleView(s, _listen(s.traces)), _listen)
