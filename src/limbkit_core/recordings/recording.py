"""A recording in memory, whatever file it came from."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from limbkit_core.curves import Array
from limbkit_core.errors import RecordingError

TABLE = "table"  # the name of a table's one stream
BAG_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")


@dataclass
class Stream:
    """Signals sampled together. NaN marks a missing value."""

    time_s: Array
    columns: dict[str, Array] = field(default_factory=dict)
    kind: str = ""  # a topic's message type

    def column(self, name: str) -> Array:
        """All NaN if there is no such column."""
        return self.columns[name] if name in self.columns else np.full(len(self.time_s), np.nan)

    def held_at(self, name: str, time_s: Array) -> Array:
        """The latest value at each of `time_s`, and NaN before the first."""
        latest = self.time_s.searchsorted(time_s, side="right")
        return np.append(np.nan, self.column(name))[latest]


class StreamBuilder:
    """Collects a stream row by row, at eight bytes a value."""

    def __init__(self, names: Sequence[str] = (), kind: str = "") -> None:
        self._names = names
        self._kind = kind
        self._times = array("d")
        self._cells = array("d")

    def add(self, time_s: float, values: Iterable[float]) -> None:
        """One value for each name, in order."""
        self._times.append(time_s)
        self._cells.fromlist([*values])

    def build(self) -> Stream:
        table = np.frombuffer(self._cells).reshape(len(self._times), len(self._names))
        columns = dict(zip(self._names, table.T, strict=True))
        return Stream(np.frombuffer(self._times), columns, self._kind)


class ParameterChange(NamedTuple):
    time_s: float  # 0 for the parameters at start
    node: str
    values: dict[str, Any]
    files: dict[str, str]


class SafetyEvent(NamedTuple):
    time_s: float
    state: str
    reason: str


@dataclass
class Recording:
    path: Path
    streams: dict[str, Stream]  # by topic
    parameters: list[ParameterChange] = field(default_factory=list)
    safety: list[SafetyEvent] = field(default_factory=list)
    unpacked: dict[str, Stream] = field(default_factory=dict)  # the samples inside block messages
    rows: int | None = None  # of a file whose rows hold several streams

    @property
    def samples(self) -> int:
        """Rows of a table, or messages of a bag."""
        return self.rows or sum(len(stream.time_s) for stream in self.streams.values())

    def stream_with(self, *names: str) -> Stream | None:
        """The first stream with a value in any of these columns."""
        for stream in self.streams.values():
            if any(np.isfinite(stream.columns[n]).any() for n in names if n in stream.columns):
                return stream
        return None

    def lacks(self, what: str, example: str) -> RecordingError:
        """The error for a missing channel. `example` is a rule of --map that would supply it."""
        names = dict.fromkeys(name for stream in self.streams.values() for name in stream.columns)
        found = ", ".join(names or self.streams) or "nothing"
        found = found if len(found) <= 400 else found[:400].rpartition(",")[0] + ", …"
        return RecordingError(
            f"{self.path}: has no {what}; it has: {found}. Name it with such as --map {example}"
        )

    def label_at(self, name: str, time_s: Array) -> Array:
        stream = self.stream_with(name)
        return stream.held_at(name, time_s) if stream else np.full(len(time_s), np.nan)
