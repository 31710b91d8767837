"""One HTML file with its figures inside."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from limbkit_core.files import write_atomically
from limbkit_core.recordings.origin import lateness, origin
from limbkit_core.recordings.recording import Recording

# A command that draws nothing may import this module. matplotlib takes half a second to load.
if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NARROWEST_EM = 26  # two reports side by side on a tablet


@dataclass
class Plot:
    title: str
    caption: str
    figure: "Figure"

    def png_base64(self) -> str:
        from limbkit_core.reporting.figures import literal

        image = io.BytesIO()
        literal(self.figure).savefig(image, format="png", dpi=130)
        return base64.b64encode(image.getvalue()).decode()


@dataclass
class Section:
    title: str
    lead: str
    facts: list[tuple[str, str]]
    notes: list[str] = field(default_factory=list)
    tables: dict[str, list[list[str]]] = field(default_factory=dict)  # each a header, then rows
    plots: list[Plot] = field(default_factory=list)
    closing_tables: dict[str, list[list[str]]] = field(default_factory=dict)
    details: dict[str, list[tuple[str, str]]] = field(default_factory=dict)  # folded tables
    closing_notes: list[str] = field(default_factory=list)
    made_by: list[tuple[str, str]] = field(default_factory=list)  # of its recording

    def tell_settings(self, settings: Mapping[str, Mapping[str, Any]], of: str = "") -> None:
        for node, values in sorted(settings.items()):
            self.details[f"Parameters of {node}{of}"] = [(k, str(v)) for k, v in values.items()]

    def tell_origin(self, recording: Recording) -> None:
        """What made it, with the nodes' parameters at its end."""
        self.made_by = origin(recording).facts() + lateness(recording)
        self.tell_settings(settings := {each.node: each.values for each in recording.parameters})
        if settings:
            self.made_by.append(
                ("Settings", f"of {len(settings)} nodes, at the end of this report")
            )


def grid(
    title: str, columns: Mapping[str, tuple[str, str]], rows: Sequence[Mapping[str, Any]]
) -> dict[str, list[list[str]]]:
    """For `Section.tables`, and empty without rows. `columns` gives each heading a key and a format."""
    forms = columns.values()
    cells = [["–" if row[k] is None else format(row[k], form) for k, form in forms] for row in rows]
    return {title: [list(columns), *cells]} if rows else {}


def _needed_em(rows: Sequence[Sequence[str]]) -> int:
    """About the width of a table whose cells wrap at every space. Zero if it fits any page."""
    letters = [
        max((len(word) for cell in column for word in str(cell).split()), default=0)
        for column in zip_longest(*rows, fillvalue="")
    ]
    em = round(sum(0.5 * each + 0.6 for each in letters))
    return em if em > _NARROWEST_EM else 0


class Page(NamedTuple):
    title: str
    sections: Sequence[Section]

    def html(self, whole: bool = True) -> str:
        """A document, or else a part of one, whose style touches nothing around it."""
        from importlib.resources import files

        import jinja2

        text = files("limbkit_core.reporting").joinpath("page.html.j2").read_text(encoding="utf-8")
        template = jinja2.Template(text, autoescape=True, undefined=jinja2.StrictUndefined)
        return str(template.render(**self._asdict(), whole=whole, needed_em=_needed_em))

    def write(self, path: Path) -> None:
        write_atomically(path, self.html())


def write_page(path: Path, title: str, sections: Sequence[Section]) -> None:
    Page(title, sections).write(path)
