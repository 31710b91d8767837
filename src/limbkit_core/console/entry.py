"""How a person gives a value. Nothing takes effect until it is confirmed.

In a form, a button reads the box. An empty or unreadable one refuses the button's request:

    mass = NumberBox("Mass (kg)", value=56.0)
    button("Begin", lambda: link.set("sequencer", mass_kg=mass.number()))

A setting applies itself at Enter or Set, follows the value in force, and asks before a large rise:

    number_setting(screen, "Limit (N·m)", in_force, lambda nm: link.set("sequencer", limit_nm=nm))

The questions are `confirm`, `confirm_rise` and `confirm_enable`. Await them in a `button`'s action.
Whatever enables the motors must ask the last one first:

    if await confirm_enable(link):
        await link.ask("/safety/enable")
"""

import math
import re
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from nicegui import ui

from limbkit_core.console.link import Link
from limbkit_core.console.text_box import TextBox
from limbkit_core.console.widgets import Screen, button, on_request
from limbkit_core.errors import LimbkitError
from limbkit_core.stages.stage import OK

_LARGE_RISE = 1.25
_NUMBER = re.compile(r"[+-]?(\d+|\d*[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
InForce = Callable[[], Any]
Apply = Callable[[Any], Awaitable[object]]


def read_number(text: str, name: str) -> float:
    """A decimal comma is read as a point, unless it could as well mark thousands."""
    if not (text := text.strip().replace("\N{MINUS SIGN}", "-")):
        raise LimbkitError(f"{name} is empty")
    if _THOUSANDS.fullmatch(text):
        either = f"{text.replace(',', '.')} or {text.replace(',', '')}"
        raise LimbkitError(f"{name}: '{text}' could mean {either}, so type one of those")
    if not _NUMBER.fullmatch(text) or math.isinf(value := float(text.replace(",", "."))):
        raise LimbkitError(f"{name} must be a number, not '{text}'")
    return value


def as_text(value: object) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


class NumberBox(TextBox):
    """A text box, since a browser's number box drops a comma and steps under the wheel."""

    def __init__(self, label: str, value: float | None = None) -> None:
        super().__init__(label, value=as_text(value))
        self._name = label
        self.props("autocomplete=off")

    @property
    def empty(self) -> bool:
        """For a field that may be left out."""
        return not (self.value or "").strip()

    def number(self) -> float:
        """Raises a `LimbkitError` that names the box, if it is empty or holds no number."""
        return read_number(self.value or "", self._name)

    def show(self, value: float | None) -> None:
        self.value = as_text(value)


def cancel_question() -> None:
    if asked := ui.context.client.storage.pop("question", None):
        asked.submit(False)


async def confirm(question: str, yes: str, lines: Sequence[str] = (), quick: bool = False) -> bool:
    """Enter answers no, unless it is `quick`. A new question or run cancels one that is still open."""
    client, renewed_s = ui.context.client, Link.renewed_s
    cancel_question()

    async def agree() -> None:
        dialog.submit(True)

    with client, ui.element() as place, ui.dialog() as dialog, ui.card().classes("question"):
        ui.label(question).classes("panel-title")
        for line in lines:
            ui.label(line).classes("alert" if line.startswith("CHECK") else "")
        with ui.row():
            agreeing = button(yes, agree, main=True)
            cancel = ui.button("Cancel", on_click=dialog.close).props("no-caps outline")
            (agreeing if quick else cancel).props("autofocus")
    client.storage["question"] = dialog.props("transition-duration=0")
    answer = await dialog
    for each in (dialog, place):
        if not each.is_deleted:
            each.delete()
    return bool(answer) and Link.renewed_s == renewed_s


def is_large_rise(old: float, new: float) -> bool:
    """By more than a quarter in size, which any rise from zero is, or to the other sign."""
    return abs(new) > _LARGE_RISE * abs(old) or old * new < 0.0


async def confirm_rise(name: str, old: float | None, new: float) -> bool:
    """True at once, unless the rise is large. `old` is None where no value is in force."""
    if old is None or not is_large_rise(old, new):
        return True
    question = f"Change {name} from {as_text(old)} to {as_text(new)}?"
    return await confirm(question, "Change it", ["That is a large step."])


async def confirm_enable(link: Link) -> bool:
    """Shows the person, the mass and the limits. Refuses if they are unknown, or change meanwhile."""
    if not (limits := link.supervisor_says("limits")):
        raise LimbkitError("the supervisor is silent, so its limits are unknown")
    if why := "; ".join(link.objections_now()):
        raise LimbkitError(why)
    run, lines = link.run, limits.split("; ")
    if (recorder := link.status_of("recorder")) and recorder.level != OK:
        lines.append(f"CHECK: {recorder.message}")
    if not await confirm("Enable the motors?", "Enable the motors", lines, quick=True):
        return False
    link.look_for_a_launch()
    if (link.run, link.supervisor_says("limits", math.inf)) != (run, limits):
        raise LimbkitError("the person or the limits changed meanwhile. Read them again")
    return True


def setting(screen: Screen, control: Any, in_force: InForce, apply: Apply) -> ui.button:
    """Gives a box, a switch or a list its Set button, which calls `apply` with the control's value.

    Until then a change is only a draft. It is marked as one, beside the value that is in force.
    """
    typed = isinstance(control, ui.input)

    def wanted() -> Any:
        return as_text(in_force()) if typed else in_force()

    def follow() -> None:
        if control.value == shown[0]:  # a draft is not overwritten
            control.value = wanted()
        shown[0] = wanted()

    async def send() -> object:
        draft = control.value
        try:
            return await apply(draft)
        finally:
            if control.value == draft:
                control.value = shown[0] = wanted()

    def note() -> str:
        if control.value == wanted():
            return ""
        return f"Not set yet. In force: {as_text(in_force()) or 'none'}"

    shown = [control.value]
    screen.on_change(in_force, follow)
    made = button("Set", send).props("dense")
    screen.label(note, "draft")
    if typed:
        on_request(control, "keydown.enter", send)
    return made


def number_setting(
    screen: Screen, label: str, in_force: InForce, apply: Apply
) -> tuple[NumberBox, ui.button]:
    """`in_force` gives a number, or None. Disable both parts where it may not be set."""

    async def send(_: str) -> object:
        value = box.number()
        agreed = await confirm_rise(label, in_force(), value)
        # A box is deleted when another graph starts, for which the value was not meant.
        return await apply(value) if agreed and not box.is_deleted else None

    with ui.element("div").classes("setting"):
        box = NumberBox(label)
        return box, setting(screen, box, in_force, send)
