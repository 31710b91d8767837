"""The one way to open a recording."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

from limbkit_core.errors import RecordingError
from limbkit_core.recordings import delsys, opensim, vicon
from limbkit_core.recordings.c3d import c3d_sources
from limbkit_core.recordings.channels import Channel, Source
from limbkit_core.recordings.knees import warn_of_backward_knees
from limbkit_core.recordings.mapping import ChannelMap
from limbkit_core.recordings.recording import BAG_SUFFIXES, Recording, Stream
from limbkit_core.recordings.table import table_source
from limbkit_core.recordings.text import open_text
from limbkit_core.recordings.units import kept_unit, slug, split_unit

Rules = Iterable[str] | ChannelMap | None  # the texts of --map


def _channel_map(rules: Rules) -> ChannelMap:
    return rules if isinstance(rules, ChannelMap) else ChannelMap(rules)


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
    channel_map = _channel_map(rules)
    if not channel_map.rules:
        return recording
    sources = [_as_source(*each) for each in (recording.streams | recording.unpacked).items()]
    streams = channel_map.streams(recording.path, sources)
    unpacked = {name: streams.pop(name) for name in recording.unpacked if name in streams}
    return replace(recording, streams=streams, unpacked=unpacked)


def _read_file(path: Path, channel_map: ChannelMap) -> Recording:
    """Text is told by its content, since any of these may be named .csv or .txt."""
    rows, decimal = None, channel_map.decimal
    if path.suffix.lower() == ".c3d":
        return Recording(path, channel_map.streams(path, c3d_sources(path)))
    with open_text(path) as file:
        lines = file.head()
        if opensim.is_trc(lines):
            sources = [opensim.trc_source(file, decimal)]
        elif opensim.is_storage(lines):
            sources = [opensim.storage_source(file, decimal)]
        elif vicon.is_vicon(lines):
            sources = vicon.vicon_sources(file, decimal)
        elif delsys.is_delsys(lines):
            sources, rows = delsys.delsys_sources(file, decimal)
        else:
            sources = [table_source(file, channel_map)]
    return Recording(path, channel_map.streams(path, sources), rows=rows)


def read_recording(path: Path, rules: Rules = None, skipped: Collection[str] = ()) -> Recording:
    """A table, another program's export, a bag's folder, or one file of a bag.

    `skipped` names topics that are not needed, which saves their memory.
    """
    channel_map = _channel_map(rules)
    if path.name == "metadata.yaml":
        path = path.parent
    try:
        if not path.exists():
            raise RecordingError(f"{path}: no such file or folder")
        if path.is_dir() or path.name.lower().endswith(BAG_SUFFIXES):
            # Imported here because the message types take a while to load.
            from limbkit_core.recordings.bag_reader import read_bag

            recording = mapped(read_bag(path, skipped), channel_map)
        else:
            recording = _read_file(path, channel_map)
    except OSError as error:
        raise RecordingError(f"{path}: {error.strerror}") from None
    except MemoryError:
        raise RecordingError(f"{path}: is too large for this computer's memory") from None
    warn_of_backward_knees(recording)
    return recording
