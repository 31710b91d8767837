"""What is always in view: the safety state, Stop, the limits, the devices and their warnings."""

import json
import time
from collections.abc import Callable
from functools import partial

from nicegui import ui

from limbkit.console.runs_view import idle_title
from limbkit.console.systems import SYSTEMS
from limbkit_core.console.entry import cancel_question, confirm, confirm_enable
from limbkit_core.console.link import BROKEN, Link
from limbkit_core.console.widgets import Screen, button
from limbkit_core.stages.stage import OK, WARN

_STATES = {
    "enabled": "▶ Enabled",
    "disabled": "○ Disabled",
    "fading": "▽ Fading",
    "fault": "✖ Fault",
}
_PAGES = {"Live": "/", "Study": "/study", "Search": "/search", "Runs": "/runs"}
_SIGNS = {"error": "✖", "warning": "⚠", "past": "A moment ago,"}


def _title(link: Link) -> str:
    return SYSTEMS[link.system].title if link.system else idle_title(link)


def has_no_motor(link: Link) -> bool:
    """A supervisor that runs all the same must not be hidden."""
    unpowered = link.system == "prosthesis" or bool(link.device and not link.device.driven)
    return unpowered and not link.safety


def _state(link: Link) -> str:
    if has_no_motor(link) and link.live:
        return "○ No motor"
    return _STATES.get(link.safety.state, link.safety.state) if link.safety else "? Unknown"


def _reason(link: Link) -> str:
    if not link.safety:
        return "" if has_no_motor(link) else "The supervisor is silent."
    said = [link.safety.reason]
    if link.safety.state != "enabled":
        limp = "LIMP" in getattr(link.status_of("can_motors"), "message", "")  # which is an alert
        if (held := link.supervisor_says("has a safe state")) and not limp:
            said.insert(0, f"{held}: held by its safe spring")
        said += (objections := link.objections_now())
        blocking = link.supervisor_says("would block enabling").split("; ")
        # A system that is not ready sends no command, which is no news.
        said += [each for each in blocking if not (objections and each.startswith("stale command"))]
    return "; ".join(dict.fromkeys(filter(None, said)))


def _alerts(link: Link) -> list[tuple[str, str]]:
    """Each as its words and its style. The supervisor's mere state has a box of its own."""
    boxed = link.live and link.safety
    return [
        (f"{_SIGNS[style]} {name}: {sentence}", style)
        for name, sentence, style in link.alerts.shown(time.monotonic())
        if name != "safety_supervisor"
        or sentence not in link.states
        or (not boxed and style == "error" and sentence == link.states[-1])
    ]


def _devices(link: Link) -> list[tuple[str, str]]:
    """Each as its words and its style."""
    conductor = link.parameters.get("conductor", {})
    simulated = conductor.get("hardware") == "sim" and "player" not in link.parameters
    found = [("Simulated", "doubt")] * simulated
    for name in sorted(link.health.keys() - {"safety_supervisor", "recorder"}):
        if not (status := link.status_of(name)):
            found.append((f"✖ {name}: silent", "bad"))
        elif status.level == OK:
            found.append((f"✓ {name}", ""))
        else:
            sign, style = ("⚠", "doubt") if status.level == WARN else ("✖", "bad")
            found.append((f"{sign} {name}", style))
    if dips := link.supervisor_says("dips"):
        found.append((f"Dips: {dips}", "" if dips == "0" else "doubt"))
    if not (recorder := link.status_of("recorder")):
        return [*found, ("○ Not recording", "doubt")]
    return [
        *found,
        ("● Recording", "") if recorder.level == OK else ("⚠ recorder", "doubt"),
    ]


def header(screen: Screen) -> None:
    link = screen.link

    async def request(action: str) -> None:
        await link.ask(f"/safety/{action}")

    async def enable() -> None:
        if await confirm_enable(link):
            await request("enable")

    async def home() -> str | None:
        question = (
            "Homing sets the zero of every limit. Are the joints in their reference pose now?"
        )
        return await link.ask("/safety/home") if await confirm(question, "They are") else None

    with ui.element("header").classes("bar"):
        with ui.element("div").classes("name"):
            screen.label(partial(_title, link), "system")
            with ui.element("nav"):
                for name, address in _PAGES.items():
                    here = address == ui.context.client.page.path
                    ui.link(name, address).props("aria-current=page" * here)
        with ui.element("div").classes("safety live") as safety:
            screen.label(partial(_state, link), "state")
            screen.label(partial(_reason, link), "reason")
        screen.on_change(
            lambda: link.safety and link.safety.state,
            lambda: safety.props(f'data-state="{link.safety.state if link.safety else ""}"'),
        )
        with ui.element("div").classes("requests") as requests:
            for made in (
                button("Enable", enable),
                button("Disable", partial(request, "disable"), even_late=True),
                button("Reset", partial(request, "reset")),
                button("Home", home),
            ):
                made.props("color=white")
        screen.show_if(requests, lambda: link.system and not has_no_motor(link))
        with ui.element("div").classes("status live"):
            _labels(screen, "chip", partial(_devices, link))
            screen.label(lambda: link.supervisor_says("limits").replace(".; ", ". "), "limits")
        _labels(screen, "alert", partial(_alerts, link)).props("role=status")


def _labels(screen: Screen, kind: str, found: Callable[[], list[tuple[str, str]]]) -> ui.element:
    def draw() -> None:
        with box.clear():
            for text, style in found():
                ui.label(text).classes(f"{kind} {style}")

    box = ui.element("div").classes(f"{kind}s")
    screen.on_change(found, draw)
    return box


def stop_button() -> None:
    """Outside all that is drawn, so that nothing covers it. console.js sends its request."""
    named = 'aria-label="Stop" aria-keyshortcuts="Escape"'
    ui.add_body_html(f'<button class="stop" {named}>Stop<small>Esc</small></button>', shared=True)


def run(screen: Screen, build: Callable[[Screen], object], rebuild: bool = True) -> None:
    """Answers the page's requests for a frame. The view is built anew for each new graph."""
    ui.label().classes("lost-banner").props("role=alert")
    body, link = ui.element("main"), screen.link
    view, built = Screen(link, screen.traces, screen.runs, drawing=screen.drawing), [object()]

    screen.on_change(lambda: link.run, cancel_question)

    def on_frame() -> None:
        if built[0] != (now := (link.system, link.run, link.blind) if rebuild else None):
            built[0] = now
            view.updates.clear()
            with body.clear():
                build(view)
        screen.drawing.clear()
        for update in (*screen.updates, *view.updates):
            update()
        frame = {
            **screen.drawing,
            "now": time.monotonic(),
            "live": link.live,
            "ran": bool(link.system) and not link.closing,
            "broken": link.ending == BROKEN and link.run,
        }
        ui.run_javascript(f"limbkit.draw({json.dumps(frame)})")

    ui.on("frame", on_frame)
