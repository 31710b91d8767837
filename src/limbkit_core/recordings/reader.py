"""The one way to open a recording."""

import os
import tempfile
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from limbkit_core.errors import RecordingError, RecordingWarning
from limbkit_core.recordings.channels import Channel, Source
from limbkit_core.recordings.clocks import settle_clocks
from limbkit_core.recordings.formats import (
    apdm,
    containers,
    delsys,
    opensim,
    vicon,
    watches,
    xml_files,
    xsens,
)
from limbkit_core.recordings.formats.c3d import c3d_sources
from limbkit_core.recordings.knees import UNSIGNED, warn_of_backward_knees
from limbkit_core.recordings.mapping import ChannelMap
from limbkit_core.recordings.quantities import unwrap_angles, warn_of_implausible
from limbkit_core.recordings.recording import BAG_SUFFIXES, Recording, Stream
from limbkit_core.recordings.tables.table import source_in, table_source
from limbkit_core.recordings.tables.text import TextFile, open_text
from limbkit_core.recordings.trials import as_trials
from limbkit_core.recordings.units import kept_unit, slug, split_unit

if TYPE_CHECKING:
    import pandas

Rules = str | Iterable[str] | Mapping[str, str] | ChannelMap | None  # the texts of --map
One: TypeAlias = Union[str, "os.PathLike[str]", Recording, "pandas.DataFrame"]
Given: TypeAlias = Union[One, Sequence[One]]  # noqa: UP007
_FRAME = Path("DataFrame")


def channel_map_of(rules: Rules, every_rule: bool = True) -> ChannelMap:
    if isinstance(rules, ChannelMap):
        return rules
    if isinstance(rules, Mapping):
        rules = [f"{name}={source}" for name, source in rules.items()]
    return ChannelMap([rules] if isinstance(rules, str) else rules, every_rule)


def listed(given: Given) -> list[One]:
    found = list(given) if isinstance(given, list | tuple | Iterator) else [given]
    if not found:
        raise RecordingError("the list of recordings is empty")
    return found


def path_of(given: One) -> Path:
    if isinstance(given, Recording):
        return given.path
    if isinstance(given, str | os.PathLike):
        return Path(given).expanduser()
    if not hasattr(given, "to_csv") or not hasattr(given, "columns"):
        raise RecordingError(
            f"a recording is a path, a DataFrame or what read returned, not a {type(given).__name__}"
        )
    return _FRAME


def _as_source(name: str, stream: Stream) -> Source:
    """With its names as they are."""
    channels = []
    for label, values in stream.columns.items():
        stem, unit = split_unit(label)
        if not label.endswith(f"_{unit}") or kept_unit(stem, unit) != unit:
            unit = ""
        stem = label.removesuffix(f"_{unit}") if unit else label
        channels.append(Channel(label, values, unit, slug(stem), stem))
    return Source(name, stream.time_s, channels, stream.kind)


def mapped(recording: Recording, rules: Rules) -> Recording:
    """A recording that is already in memory, after --map."""
    channel_map = channel_map_of(rules)
    if not channel_map.rules:
        return recording
    sources = [_as_source(*each) for each in (recording.streams | recording.unpacked).items()]
    streams = channel_map.streams(recording.path, sources)
    unpacked = {name: streams.pop(name) for name in recording.unpacked if name in streams}
    return replace(recording, streams=streams, unpacked=unpacked)


def _recording(path: Path, sources: Sequence[Source], channel_map: ChannelMap) -> Recording:
    knees = (c for each in sources for c in each.channels if c.stem in ("knee_left", "knee_right"))
    sign = next((each.sign for each in knees if each.doubt), 0.0)
    recording = Recording(path, channel_map.streams(path, sources), knee_sign=sign)
    for each in sources[:1]:
        recording.marks, recording.mass_kg, recording.start = each.marks, each.mass_kg, each.start
    return recording


def _text_sources(file: TextFile, channel_map: ChannelMap) -> tuple[list[Source], int | None]:
    """With the rows, where these hold several sources. Any of them may be named .csv or .txt."""
    lines, decimal = file.head(), channel_map.decimal
    if opensim.is_trc(lines):
        return [opensim.trc_source(file, decimal)], None
    if opensim.is_storage(lines):
        return [opensim.storage_source(file, decimal)], None
    if vicon.is_vicon(lines):
        return vicon.vicon_sources(file, decimal), None
    if delsys.is_delsys(lines):
        return delsys.delsys_sources(file, decimal)
    if apdm.is_apdm(lines):
        return apdm.apdm_sources(file, channel_map)
    if watches.is_hrm(lines):
        return [watches.hrm_source(file)], None
    if watches.is_rr_list(lines):
        return [watches.rr_source(file)], None
    if xsens.is_xsens(lines):
        return [xsens.xsens_source(file, channel_map)], None
    return [table_source(file, channel_map)], None


def _read_file(path: Path, channel_map: ChannelMap) -> Recording:
    start = b""
    if path.is_file():  # a pipe can be read only once
        with path.open("rb") as binary:
            start = binary.read(2048)
    if (is_fit := start[8:12] == b".FIT") or xml_files.is_recording(start):
        channel_map.offer(path, rate=False)
        sources = watches.fit_sources(path) if is_fit else [xml_files.xml_source(path, channel_map)]
        return _recording(path, sources, channel_map)
    is_text = path.suffix.lower() == ".xls" and b"\t" in start and b"\0" not in start
    if path.suffix.lower() in containers.LIBRARIES and not is_text:
        sources = containers.container_sources(path, channel_map, lambda *a: _text_sources(*a)[0])
        return _recording(path, sources, channel_map)
    if path.suffix.lower() == ".c3d":
        channel_map.offer(path, rate=False)
        return _recording(path, c3d_sources(path), channel_map)
    with open_text(path) as file:
        lines = file.head()
        timed = [opensim.is_trc, opensim.is_storage, vicon.is_vicon, delsys.is_delsys]
        timed += [apdm.is_apdm, watches.is_hrm, watches.is_rr_list]
        channel_map.offer(
            path, rate=not (channel_map.rate_hz and any(each(lines) for each in timed))
        )
        sources, rows = _text_sources(file, channel_map)
    return replace(_recording(path, sources, channel_map), rows=rows)


def _read_frame(frame: Any, channel_map: ChannelMap) -> Recording:
    """By way of text, so that its names, units and times are judged exactly as a table's are."""
    frame = frame.reset_index(drop=not frame.index.name or frame.index.name in frame.columns)
    for place, kind in enumerate(frame.dtypes):
        if kind.kind in "bm":
            column = frame.iloc[:, place]
            frame.isetitem(place, column.dt.total_seconds() if kind.kind == "m" else column * 1.0)
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder, "frame.csv"), index=False)
        return _recording(_FRAME, [source_in(path, channel_map, _FRAME)], channel_map)


def _trials(
    given: Sequence[One], channel_map: ChannelMap, skipped: Collection[str]
) -> list[Recording]:
    settled, caught = False, list[warnings.WarningMessage]()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RecordingWarning)
            found = as_trials([read_recording(each, channel_map, skipped) for each in given])
        settled = len(found) < len(given) and all(each.knee_sign for each in found)
        return found
    finally:  # an earlier file's warning may explain why a later one is refused
        for each in caught:
            if not (settled and UNSIGNED in str(each.message)):
                warnings.warn(each.message, stacklevel=1)


def read_together(
    groups: Sequence[Sequence[One]], rules: Rules, skipped: Collection[str] = ()
) -> list[list[Recording]]:
    """A rule need fit only one of them. Within a group, the files of one trial are joined."""
    channel_map = channel_map_of(rules, every_rule=sum(map(len, groups)) == 1)
    found = [_trials(group, channel_map, skipped) for group in groups]
    channel_map.refuse_unused()
    return found


def read_recording(path: One, rules: Rules = None, skipped: Collection[str] = ()) -> Recording:
    """A table, another program's export, a bag's folder, one file of a bag, or a DataFrame.

    `skipped` names topics that are not needed, which saves their memory.
    """
    channel_map = channel_map_of(rules)
    if isinstance(path, Recording):
        return mapped(path, channel_map)
    given, path = path, path_of(path)
    if path.name == "metadata.yaml":
        path = path.parent
    try:
        if path is _FRAME:
            recording = _read_frame(given, channel_map)
        elif not path.exists():
            raise RecordingError(f"{path}: no such file or folder")
        elif path.is_dir() or path.name.lower().endswith(BAG_SUFFIXES):
            # Imported here because the message types take a while to load.
            from limbkit_core.recordings.bags.bag_reader import read_bag

            channel_map.offer(path, rate=False)
            recording = mapped(read_bag(path, skipped), channel_map)
        else:
            recording = _read_file(path, channel_map)
    except OSError as error:
        raise RecordingError(f"{path}: {error.strerror}") from None
    except MemoryError:
        raise RecordingError(f"{path}: is too large for this computer's memory") from None
    settle_clocks(recording)
    if not recording.parameters:
        unwrap_angles(recording)
        warn_of_implausible(recording, angles=False)
    warn_of_backward_knees(recording)
    return recording
