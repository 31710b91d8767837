"""The box that every page uses for typing."""

from nicegui import ui
from nicegui.events import GenericEventArguments


class TextBox(ui.input, component="text_box.js"):
    """A new `value` may cross keys that are still on their way. The keys then win, on both sides.

    With `ui.input` the page would show the new value, while a request got what was typed.
    """

    def __init__(self, label: str | None = None, value: str = "") -> None:
        super().__init__(label, value=value)
        self.props("dense outlined").props["heard"] = 0
        # The keys were typed before the page was told.
        self.ignores_events_when_disabled = self.ignores_events_when_hidden = False
        self.on("edit", self._hear)

    def _hear(self, edit: GenericEventArguments) -> None:
        self.props["heard"], self.value = edit.args
