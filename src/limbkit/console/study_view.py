"""Leads a study's visit from the console. The visit runs in a thread, and outlives any page."""

import threading
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from nicegui import ui

from gait_study.protocol.leader import START, Interrupted, minutes
from limbkit_core.console.entry import NumberBox
from limbkit_core.console.text_box import TextBox
from limbkit_core.console.widgets import Screen, button, card, on_request
from limbkit_core.errors import LimbkitError

_PAUSE_S = 0.7


class _Question(NamedTuple):
    asked_s: float  # tells it from the next, so that a second click cannot answer that one
    choices: tuple[str, ...]


class VisitHost:
    """The leader's operator."""

    def __init__(self) -> None:
        self.subject = self.title = self.text = self.left = ""
        self.question: _Question | None = None
        self._answer, self._answered = "", threading.Event()
        self._breaking = self._closing = False
        self._thread = threading.Thread()

    @property
    def leading(self) -> bool:
        return self._thread.is_alive()

    @property
    def offered(self) -> _Question | None:
        """Not at once, or a double click on Next could land on Start."""
        question = self.question
        return question if question and time.monotonic() - question.asked_s > _PAUSE_S else None

    def begin(self, protocol: Path, subject: str, folder: Path | None, mass_kg: float) -> None:
        def lead() -> None:
            from limbkit.study.live import lead_visit, outcome_of

            title, text = "The visit has ended", "See the console's terminal."
            try:
                text = outcome_of(lead_visit(protocol, subject, folder, mass_kg, self))
            except LimbkitError as error:
                title, text = "The visit cannot go on", str(error)
            except KeyboardInterrupt:
                text = "Its run has ended. Begin it again to resume it."
            finally:
                self.title, self.text, self.left, self.question = title, text, "", None

        if self.leading:
            raise LimbkitError("a visit is under way")
        self._closing = False
        self.subject, self.title, self.text = subject, "Checking the protocol", ""
        self._thread = threading.Thread(target=lead)
        self._thread.start()

    def ask(self, title: str, text: str, choices: Sequence[str]) -> str:
        self._answered.clear()
        self.title, self.text, self.left = title, text, ""
        self.question = _Question(time.monotonic(), tuple(choices))
        if not self._closing:
            self._answered.wait()
        if self._closing:
            raise KeyboardInterrupt
        self._breaking = False
        return self._answer

    def show(self, title: str, text: str, left_s: float) -> None:
        self.title, self.text, self.left = title, text, minutes(left_s)
        if self._closing:
            raise KeyboardInterrupt
        if self._breaking:
            self._breaking = False
            raise Interrupted

    async def answer(self, question: _Question, choice: str) -> None:
        if question == self.question:
            self._answer, self.question = choice, None
            self._answered.set()

    async def break_off(self) -> None:
        self._breaking = True

    def abandon(self) -> None:
        """A visit must not go on into the next run, which may be another person's."""
        self._closing = True
        self._answered.set()
        if not self.leading:
            self.title = self.text = ""

    def close(self) -> None:
        """It waits for the belts to be stopped."""
        self.abandon()
        if self.leading:
            self._thread.join()


def study_view(host: VisitHost, screen: Screen) -> None:
    mass_was_used = False

    async def begin() -> None:
        nonlocal mass_was_used
        file, code, place = (str(each.value or "").strip() for each in fields)
        if not (file and code):
            raise LimbkitError("give the protocol's file and the subject's code")
        mass_kg = 0.0 if mass.empty else mass.number()
        host.begin(Path(file).expanduser(), code, Path(place) if place else None, mass_kg)
        mass_was_used = True

    def forget_the_mass() -> None:
        """Or it would pass for the next person's."""
        nonlocal mass_was_used
        if mass_was_used:
            mass_was_used = False
            mass.show(None)

    def offer() -> None:
        with choices.clear():
            for choice in question.choices if (question := host.offered) else ():
                action = partial(host.answer, question, choice)  # type: ignore[arg-type]
                button(choice.capitalize(), action, main=choice == START)

    with card(classes="visit") as progress:
        screen.label(lambda: f"Subject {host.subject}", "answer")
        screen.label(lambda: host.title, "visit-title")
        screen.label(lambda: host.text, "instruction")
        screen.label(lambda: host.left, "countdown")
        choices = ui.element("div").classes("choices")
        screen.on_change(lambda: host.offered, offer)
        screen.show_if(button("Break off", host.break_off, even_late=True), lambda: host.left)
    screen.show_if(progress, lambda: host.title)
    with card("Begin or resume a visit") as form:
        with ui.element("div").classes("form"):
            labels = ("Protocol file", "Subject's code", "Study's folder, if not the usual")
            fields = [TextBox(label) for label in labels]
            mass = NumberBox("Mass, kg, if no file has it")
        button("Begin", begin, main=True)
    fields[1].on_value_change(forget_the_mass)
    for box in (*fields, mass):
        on_request(box, "keydown.enter", begin)
    screen.show_if(form, lambda: not host.leading)
