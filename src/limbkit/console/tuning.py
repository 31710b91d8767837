"""Controls for the live parameters, made from what each node declares."""

import contextlib
import re
from typing import Any

from nicegui import background_tasks, ui

from limbkit.console.saved_set import save_set
from limbkit_core.console.entry import NumberBox, number_setting, setting
from limbkit_core.console.text_box import TextBox
from limbkit_core.console.widgets import Screen, button, card, on_request
from limbkit_core.console.widgets import markers as markers  # released from here
from limbkit_core.errors import LimbkitError
from limbkit_core.reporting.text import setting_label

_BOUNDS = re.compile(r"(\S+) to (\S+) ?(.*)")
_GROUPS = {"torque_lookup": "Controller", "hip_wearer": "Simulated wearer"}
# Limits are changed on purpose and in a file. The others have their own place on the page.
_NOT_TUNED = ("safety_supervisor", "sequencer", "torque_estimator")


def _control(screen: Screen, node: str, told: Any) -> None:
    name, link = told.name, screen.link

    def in_force() -> Any:
        return link.parameters.get(node, {}).get(name)

    async def apply(new: Any) -> None:
        await link.set(node, **{name: new})

    value, bounds = in_force(), _BOUNDS.fullmatch(allowed := told.additional_constraints)
    unit = bounds[3] if bounds else re.sub(r"^at least \S+ ?|.*, .*", "", allowed)
    label = setting_label(name, unit)
    # Not hidden when the data pauses, since the keys that somebody is typing would be lost.
    with ui.element("div").classes("control").props(f'data-parameter="{name}"'):
        with ui.element("div"):
            ui.label(label).classes("control-name").props["title"] = f"{node} {name}"
            ui.label(told.description).classes("control-meaning")
        if isinstance(value, int | float) and not isinstance(value, bool):
            box, _ = number_setting(screen, label, in_force, apply)
            box.props(remove="label").props["aria-label"] = label
            if bounds:
                _slider(box, float(bounds[1]), float(bounds[2]), whole=isinstance(value, int))
            return
        with ui.element("div").classes("setting"):
            control: ui.element
            if isinstance(value, bool):
                control = ui.switch(value=value)
            elif ", " in told.additional_constraints:
                control = ui.select(told.additional_constraints.split(", "), value=value)
            else:
                control = TextBox(value=value).classes("text")
            control.props("dense outlined").props["aria-label"] = label
            setting(screen, control, in_force, apply)


def _slider(box: NumberBox, low: float, high: float, whole: bool) -> None:
    """It only fills in the box, since a stray touch can land anywhere on it."""

    def follow() -> None:
        with contextlib.suppress(LimbkitError):
            slider.value = box.number()

    step = 1 if whole else (high - low) / 100
    slider = ui.slider(min=low, max=high, step=step, value=low).props("dense")
    slider.props("tabindex=-1 aria-hidden=true")  # the keyboard has the box
    slider.on("change", lambda event: box.show(round(event.args, 6)))
    box.on_value_change(follow)


def tuning(screen: Screen) -> None:
    link = screen.link

    async def save() -> str:
        arguments = save_set(screen.runs.folder, name.value or "", link.in_force(), link.files)
        saved.set_text(f"Launch with {arguments}")  # and not in a notice that fades
        return "Saved."

    async def add(node: str) -> None:
        try:
            described = await link.describe(node)
        except LimbkitError:
            asked.discard(node)
            return
        values = link.parameters.get(node, {})
        unused = ("gaussians:",) if values.get("pattern", "gaussians") != "gaussians" else ()
        live = [
            each
            for each in described
            if not (
                each.read_only
                or each.description.startswith(unused)
                or isinstance(values.get(each.name), list | None)
            )
        ]
        if live and not controls.is_deleted:
            with last if node.endswith("_wearer") else first:  # the device before the simulator
                ui.label(_GROUPS.get(node) or setting_label(node, "")).classes("node")
                for each in live:
                    _control(screen, node, each)

    def look() -> None:
        for node in sorted(link.parameters.keys() - asked) if link.live else ():
            asked.add(node)
            background_tasks.create(add(node))

    asked = set(_NOT_TUNED)
    with card("Tuning", "tuning"):
        with ui.element("div").classes("controls") as controls:
            first, last = ui.element("div"), ui.element("div")
        with ui.element("div").classes("inline"):
            name = TextBox("Name of the set")
            button("Save", save)
            on_request(name, "keydown.enter", save)
        saved = ui.label().classes("answer saved")
    screen.updates.append(look)
