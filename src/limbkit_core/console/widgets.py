"""What the views are made of. A line differs from its neighbours in its dashes, not only its colour."""

import math
import time
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import urlencode

from nicegui import ui

from limbkit_core.console.caller import asked_s
from limbkit_core.console.link import Link
from limbkit_core.console.runs import Runs
from limbkit_core.console.text_box import TextBox
from limbkit_core.console.traces import SHOWN_S, Traces
from limbkit_core.errors import LimbkitError
from limbkit_msgs.srv import SetMark

BLUE, ORANGE, GREY, INK = "#0072b2", "#d55e00", "#8b95a3", "#1c2430"
DEGREES, NONE = 180.0 / math.pi, "–"
Shown = Callable[[], str]
Action = Callable[[], Awaitable[object]]
_STALE_S = 2.0


class Line(NamedTuple):
    label: str
    signal: str
    scale: float = 1.0
    colour: str = BLUE
    dashes: str = "solid"
    width: float = 2.0

    def series(self, data: Sequence[Any] = ()) -> dict[str, Any]:
        style = {"type": self.dashes, "width": self.width}
        return {
            "name": self.label, "type": "line", "data": list(data), "showSymbol": False,
            "silent": True, "color": self.colour, "lineStyle": style,
        }  # fmt: skip


def number(value: float | None, form: str) -> str:
    if value is None or not math.isfinite(value):
        return NONE
    return text.lstrip("+-") if float(text := form.format(value)) == 0.0 else text


def chart(title: str, lines: Sequence[Line], x: dict[str, Any], y: dict[str, Any]) -> ui.echart:
    labels = list(dict.fromkeys(line.label for line in lines if line.label))
    axis = {
        "type": "value",
        "axisLine": {"onZero": False},
        "splitLine": {"lineStyle": {"color": "#e9edf2"}},
    }
    options = {
        "animation": False,
        "title": {
            "text": title,
            "left": 0,
            "top": 0,
            "padding": [4, 2],
            "textStyle": {"fontSize": 13, "color": INK},
        },
        "legend": {
            "data": labels,
            "top": 0,
            "right": 4,
            "padding": 2,
            "selectedMode": False,
            "itemWidth": 26,
            "itemStyle": {"opacity": 0},
            "lineStyle": {"width": "inherit"},
        },
        "grid": {"left": 40, "right": 14, "top": 28, "bottom": 22},
        "xAxis": {**axis, **x},
        "yAxis": {**axis, "scale": True, "splitNumber": 2, **y},
        "series": [line.series() for line in lines],
    }
    return ui.echart(options).classes("chart")


@contextmanager
def card(title: str = "", classes: str = "") -> Iterator[ui.element]:
    with ui.element("section").classes(f"panel {classes}") as element:
        if title:
            ui.label(title).classes("panel-title")
        yield element


def on_request(element: ui.element, event: str, action: Action, even_late: bool = False) -> None:
    """A refusal is shown with its reason, and so is an answer in words.

    The event carries its time on this computer's clock. So a press that was held up, in the
    browser, the network or this process, is refused when it does arrive. It also carries the time of
    what the page showed, so that a press on an earlier run's page does not act on the present run.
    """

    async def act(pressed: Any) -> None:
        client = element.client
        try:
            if not even_late:
                pressed_s, shown_s = pressed.args
                if time.monotonic() - pressed_s > _STALE_S:
                    raise LimbkitError("the request was held up on its way, so nothing was done")
                if shown_s < Link.renewed_s:
                    raise LimbkitError("the page showed an earlier run, so nothing was done")
                asked_s.set(pressed_s)
            answer, kind = await action(), None
        except LimbkitError as error:
            answer, kind = f"Refused: {error}", "warning"
        if isinstance(answer, str):
            with client:
                ui.notify(answer, type=kind, multi_line=True)  # type: ignore[arg-type]

    sending = "() => emit(0)" if even_late else "event => limbkit.request(event, emit)"
    element.on(event, act, js_handler=sending)


def button(text: str, action: Action, main: bool = False, even_late: bool = False) -> ui.button:
    made = ui.button(text).props(f"no-caps {'unelevated' if main else 'outline'}")
    on_request(made, "click", action, even_late)
    return made


@dataclass
class Screen:
    """One open page. It is redrawn only when it asks, so a stalled page costs nothing."""

    link: Link
    traces: Traces
    runs: Runs
    updates: list[Callable[[], object]] = field(default_factory=list)
    drawing: dict[str, Any] = field(default_factory=dict)  # goes to console.js with each frame

    def label(self, text: Shown, classes: str = "") -> ui.label:
        made = ui.label().classes(classes)
        self.updates.append(lambda: made.text == (now := text()) or made.set_text(now))
        return made

    def show_if(self, element: ui.element, shown: Callable[[], object]) -> None:
        element.set_visibility(False)
        self.updates.append(lambda: element.set_visibility(bool(shown())))

    def tile(self, title: str, text: Shown, unit: str = "") -> None:
        with ui.element("div").classes("tile live"):
            ui.label(title).classes("tile-title")
            self.label(text, "tile-value").props(f'data-tile="{title}"')
            ui.label(unit).classes("tile-unit")

    def scroll(self, title: str, lines: Sequence[Line], least: tuple[float, float]) -> ui.echart:
        """The last seconds. The axis covers at least `least`, so that noise does not fill it."""
        x = {"min": -SHOWN_S, "max": 0, "axisLabel": {"formatter": "{value} s"}}
        made, sent = chart(title, lines, x, {}).classes("live"), [-math.inf] * len(lines)

        def update() -> None:
            news = []
            for i, line in enumerate(lines):
                points = [
                    each for each in self.traces.points.get(line.signal, ()) if each[0] > sent[i]
                ]
                sent[i] = points[-1][0] if points else min(sent[i], time.monotonic())
                news.append(
                    [
                        (round(t, 3), round(line.scale * v, 2) if math.isfinite(v) else None)
                        for t, v in points
                    ]
                )
            self.drawing.setdefault("scrolls", {})[made.id] = {"news": news, "least": least}

        self.updates.append(update)
        return made

    def on_change(self, key: Callable[[], object], redraw: Callable[[], object]) -> None:
        last = [object()]

        def update() -> None:
            if (now := key()) != last[0]:
                last[0] = now
                redraw()

        self.updates.append(update)


class System(NamedTuple):
    """What a system brings to the console."""

    title: str
    nodes: tuple[str, ...]  # any of them shows that it runs, and its view waits for one
    view: Callable[[Screen], object]
    listen: Callable[[Traces], object]  # watches its topics, from the console's start
    pages: Mapping[str, Callable[[Screen], object]] = {}  # plain ones, by their address


def report_frame(name: str) -> None:
    """Until the report has loaded, its frame is clear and shows what lies behind it."""
    with ui.element("div").classes("report-place"):
        with ui.element("div").classes("making").props("role=status"):
            ui.spinner(size="3em")
            ui.label("The report is being made. A long run takes a minute or more.")
        frame = ui.element("iframe").classes("report")
    frame.props.update(src=f"/report?{urlencode({'run': name})}", title=name)
    frame.on("load", js_handler="event => event.target.parentNode.dataset.made = true")


def markers(screen: Screen) -> None:
    async def mark() -> str:
        if not screen.link.status_of("recorder"):
            raise LimbkitError("a marker needs a run with record:=FOLDER")
        await screen.link.ask("/limbkit/mark", SetMark, text=(said := text.value or ""))
        if text.value == said:
            text.value = ""
        return f"Marked: {said}"

    with ui.element("div").classes("inline"):
        text = TextBox("Marker").props("maxlength=200")
        button("Mark", mark)
        on_request(text, "keydown.enter", mark)
