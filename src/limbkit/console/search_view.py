"""A search of `limbkit optimize`: the operator's page, and the one that the wearer holds."""

import json
import time
from functools import partial
from typing import Any

from nicegui import ui
from std_msgs.msg import String

from gait_study.protocol.leader import minutes
from limbkit.console.cost_view import cost_view
from limbkit.console.search_charts import course_chart, landscape_chart
from limbkit.node_settings import SEARCH_ANSWERS, SEARCH_PICTURE, SEARCH_STATUS
from limbkit_core.console.link import Link
from limbkit_core.console.widgets import Screen, button, card
from limbkit_core.errors import LimbkitError
from limbkit_core.ros import qos

_SILENT_S = 10.0  # a proposal takes seconds on a small computer
_STALE_S = 2.0
_LABELS = {"reject": "Not this setting", "choose": "This is best", "neither": "No difference"}
_AT_ONCE = ("reject", "pause", "end")  # these only ever lessen, so they count however late
_KEYS = {"ArrowLeft": (-1, 0), "ArrowRight": (1, 0), "ArrowUp": (0, -1), "ArrowDown": (0, 1)}
_TOUCH = """event => {
  if (!event.buttons) return;
  const box = event.currentTarget.getBoundingClientRect();
  const spot = [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
  limbkit.request(event, time => emit(time, ...spot));
}"""
_ARROW = """event => {
  if (!event.key.startsWith("Arrow")) return;
  event.preventDefault();
  limbkit.request({ timeStamp: event.timeStamp }, time => emit(time, event.key));
}"""


class SearchLine:
    """To the program that leads the search. It is one for all pages."""

    def __init__(self, link: Link) -> None:
        self._link, self._run = link, link.run
        self._status: dict[str, Any] = {}
        self._picture: dict[str, Any] = {}
        link.watch(SEARCH_STATUS, String, partial(self._hear, "_status"), qos.PRESENT_STATE)
        link.watch(SEARCH_PICTURE, String, partial(self._hear, "_picture"), qos.PRESENT_STATE)
        # Not latched, so that a search never takes an answer that was meant for the one before.
        self._answers = link.node.create_publisher(String, SEARCH_ANSWERS, qos.PUBLISHED)

    def _hear(self, what: str, message: Any) -> None:
        setattr(self, what, json.loads(message.data))
        self._run = self._link.run

    @property
    def active(self) -> bool:
        return bool(self._link.fresh(SEARCH_STATUS, _SILENT_S)) and not self._status.get("over")

    @property
    def status(self) -> dict[str, Any]:
        """Empty if it is of another run, which may be another person's."""
        if self._run != self._link.run or not self._status:
            return {}
        if self.active:
            return self._status
        silent = {"title": "The search is not running", "text": "--resume goes on with it"}
        idle: dict[str, Any] = {
            "news": "",
            "left_s": None,
            "choices": [],
            "offers": [],
            "pad": None,
        }
        return self._status | idle | ({} if self._status.get("over") else silent)

    @property
    def picture(self) -> dict[str, Any]:
        return self._picture if self.status else {}

    async def answer(self, word: str, by: str, turn: str = "", spot: Any = (0.5, 0.5)) -> None:
        if not self.active:
            raise LimbkitError(
                "no search is running, so nothing was done. Stop ends the assistance"
            )
        said = [word, turn or self._status["turn"], by, spot]
        self._answers.publish(String(data=json.dumps(said)))


def _buttons(line: SearchLine, screen: Screen, by: str, kind: str) -> None:
    def offered() -> tuple[list[str], str]:
        words = [each for each in line.status.get(kind, ()) if by == "operator" or each != "end"]
        # A choice is for its own question. The others must not be redrawn under a finger.
        return words, line.status.get("turn", "") * (kind == "choices")

    def draw() -> None:
        words, turn = offered()
        with box.clear():
            for word in words:
                action = partial(line.answer, word, by, turn)
                label = _LABELS.get(word, word.capitalize())
                button(label, action, main=kind == "choices", even_late=word in _AT_ONCE)

    box = ui.element("div").classes("choices")
    screen.on_change(offered, draw)


def _pad(line: SearchLine, screen: Screen) -> None:
    """The dot shows what is worn, and follows the finger no faster than a fade."""

    async def move(pressed_s: float, spot: list[float]) -> None:
        if line.active and time.monotonic() - pressed_s < _STALE_S:
            await line.answer("move", "wearer", spot=spot)

    async def touch(event: Any) -> None:
        await move(event.args[0], event.args[1:])

    async def press(event: Any) -> None:
        pressed_s, key = event.args
        if at := line.status.get("pad"):
            await move(pressed_s, [a + 0.05 * b for a, b in zip(at, _KEYS[key], strict=True)])

    def place() -> None:
        left, top = line.status.get("pad") or (0.5, 0.5)
        dot.style(f"left: {100 * left:.1f}%; top: {100 * top:.1f}%")

    with (
        ui.element("div")
        .classes("pad")
        .props('tabindex=0 aria-label="Pad. The arrow keys move the dot"') as pad
    ):
        dot = ui.element("div").classes("dot")
    for event in ("pointerdown", "pointermove"):
        pad.on(event, touch, js_handler=_TOUCH, throttle=0.1)
    pad.on("keydown", press, js_handler=_ARROW, throttle=0.1)
    screen.on_change(lambda: line.status.get("pad"), place)
    screen.show_if(pad, lambda: line.status.get("pad"))


def _progress(line: SearchLine, screen: Screen, by: str) -> None:
    def left() -> str:
        left_s = line.status.get("left_s")
        return "" if left_s is None else minutes(max(left_s, 0.0))

    screen.label(lambda: line.status.get("title", "No search is running"), "visit-title")
    screen.label(lambda: line.status.get("text", ""), "instruction")
    screen.show_if(screen.label(left, "countdown"), left)
    if by == "wearer":
        _pad(line, screen)
    for kind in ("choices", "offers"):
        _buttons(line, screen, by, kind)


def wearer_view(line: SearchLine, screen: Screen) -> None:
    """It shows no setting and no cost."""
    with card(classes="visit wearer"):
        _progress(line, screen, "wearer")


def search_view(line: SearchLine, screen: Screen) -> None:
    def believed() -> str:
        best = line.picture.get("best_text")
        return f"{line.status.get('subject', '')}: " + (
            f"believed best is {best}" if best else "no belief yet"
        )

    with ui.element("div").classes("columns search"):
        with card(classes="visit"):
            _progress(line, screen, "operator")
            screen.label(lambda: line.status.get("news", ""), "answer")
            hint = ui.label("Begin one with 'limbkit optimize PLAN --subject ID'.")
            screen.show_if(hint, lambda: not line.status)
            ui.link("The wearer's page", "/wearer")
            course_chart(screen, lambda: line.picture)
        with card(classes="wide") as drawn:
            screen.label(believed, "panel-title")
            landscape_chart(screen, lambda: line.picture)
        screen.show_if(drawn, lambda: line.picture)
    cost_view(screen)
