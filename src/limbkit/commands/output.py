"""What the commands share: their common options, and how results are printed."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from limbkit_core.errors import LimbkitError

RecordingPath = Annotated[
    Path,
    typer.Argument(
        metavar="RECORDING", help="A table, a bag, or an OpenSim, C3D or vendor's file."
    ),
]
RecordingPaths = Annotated[
    list[Path],
    typer.Argument(metavar="RECORDING...", help="Tables, bags, or OpenSim, C3D or vendors' files."),
]
Map = Annotated[
    list[str] | None,
    typer.Option(
        "--map",
        metavar="NAME=SOURCE",
        help="Rename, flip or pick a channel, joint or topic: hip_left_rad=-LHip:deg. Repeatable.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Report = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a report.")]
_FOLDERS_OWN = ("metadata.yaml", "*.mcap", "*.db3", "*.zstd", "session.json", "trial_*.csv")


def _plain(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and value - value != 0.0 else value


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(_plain(document), indent=2))


def print_facts(title: str, facts: Sequence[tuple[str, str]], notes: Iterable[str] = ()) -> None:
    width = max((len(label) for label, _ in facts), default=0)
    lines = [f"{label:<{width}}  {value}" for label, value in facts]
    print("\n  ".join([title, *lines, *notes]))


@contextmanager
def working(what: str) -> Iterator[None]:
    """A spinner on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(what)):
        yield


def protect(inputs: Iterable[Path | None], *outputs: Path | None) -> None:
    """Refuse to write over an input, or over one of an input bag's or session's own files."""
    sources = {path.resolve() for path in inputs if path}
    for output in filter(None, outputs):
        target = output.resolve()
        if target in sources or (any(map(target.match, _FOLDERS_OWN)) and target.parent in sources):
            raise LimbkitError(f"{output}: is an input, and would be overwritten")
