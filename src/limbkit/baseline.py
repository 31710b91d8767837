"""A replay's outputs kept as a file, and the first place where a later replay differs."""

import gzip
import json
import math
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gait_estimator.scoring import phase_difference
from limbkit_core.curves import Array
from limbkit_core.errors import LimbkitError
from limbkit_core.files import without_version, write_atomically
from limbkit_core.recordings.recording import Stream

FORMAT_VERSION = 1
_DECIMALS = 7
# Far below anything that a wearer could feel, and above the rounding of another processor.
_TOLERANCE = 1e-5


class Difference(NamedTuple):
    topic: str
    time_s: float
    field: str
    baseline: float  # NaN for a message that only one side has
    now: float

    def in_words(self, first_s: float) -> str:
        what = f"{self.field} was {self.baseline:.6g} and is now {self.now:.6g}"
        if self.field == "messages":
            what = "only one of the two has a message"
        return f"{self.topic} at {self.time_s - first_s:.3f} s (stamp {self.time_s:.3f}): {what}"


def save_baseline(path: Path, streams: Mapping[str, Stream]) -> None:
    """JSON, compressed if the name ends in .gz."""

    def listed(values: Array) -> list[float | None]:
        return [v if math.isfinite(v) else None for v in values.round(_DECIMALS).tolist()]

    if path.exists():
        load_baseline(path)  # so that a mistyped name cannot replace some other file
    topics = {
        topic: {
            "time_s": stream.time_s.tolist(),
            **{k: listed(v) for k, v in stream.columns.items()},
        }
        for topic, stream in streams.items()
    }
    document = {"format_version": FORMAT_VERSION, "topics": topics}
    data = json.dumps(document, separators=(",", ":")).encode()
    write_atomically(path, gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)


def load_baseline(path: Path) -> dict[str, Stream]:
    try:
        data = path.read_bytes()
        document = json.loads(gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data)
        streams = {}
        for topic, fields in without_version(document, FORMAT_VERSION, path)["topics"].items():
            table = np.array(list(fields.values()), dtype=float)
            columns = dict(zip(fields, table, strict=True))
            streams[topic] = Stream(columns.pop("time_s"), columns)
        return streams
    except FileNotFoundError:
        raise LimbkitError(f"{path}: no such baseline; write it with --update") from None
    except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError, AttributeError):
        raise LimbkitError(f"{path}: not a limbkit baseline") from None


def _differences(topic: str, old: Stream, new: Stream) -> Iterator[Difference]:
    """The first in each field. Fields that only today's code has are not compared."""
    shared = min(len(old.time_s), len(new.time_s))
    moved = np.flatnonzero(np.abs(old.time_s[:shared] - new.time_s[:shared]) > 1e-6)
    shared = int(moved[0]) if len(moved) else shared
    if rest := [each.time_s[shared] for each in (old, new) if len(each.time_s) > shared]:
        yield Difference(topic, float(min(rest)), "messages", math.nan, math.nan)
    for name, values in old.columns.items():
        before, now = values[:shared], new.column(name)[:shared]
        now = np.where(np.isfinite(now), now, np.nan)
        change = phase_difference(now, before) if "phase" in name else now - before
        differs = (np.abs(change) > _TOLERANCE) | (np.isnan(before) != np.isnan(now))
        if differs.any():
            i = int(differs.argmax())
            yield Difference(topic, float(old.time_s[i]), name, float(before[i]), float(now[i]))


def first_difference(
    baseline: Mapping[str, Stream], now: Mapping[str, Stream]
) -> Difference | None:
    """The earliest. At equal times, the topic that is first in the graph."""
    nothing = Stream(np.empty(0))
    found = (
        difference
        for topic in {**baseline, **now}
        for difference in _differences(topic, baseline.get(topic, nothing), now.get(topic, nothing))
    )
    return min(found, key=lambda difference: difference.time_s, default=None)
