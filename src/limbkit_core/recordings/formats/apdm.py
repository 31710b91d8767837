"""APDM's text exports that are no plain table: each sensor has the same headings over its columns."""

import re
from collections.abc import Iterator, Sequence

from limbkit_core.errors import RecordingError
from limbkit_core.recordings.channels import Source, channel, numbered
from limbkit_core.recordings.mapping import ChannelMap
from limbkit_core.recordings.tables import times
from limbkit_core.recordings.tables.rows import Layout, read_rows, times_of
from limbkit_core.recordings.tables.text import TextFile, is_blank, split

_FORMAT_7 = re.compile(r'"?Format=7"?([\t;,])')
_BLOCKS = re.compile(r'"?Metadata"?([\t;,])"?Sync Count.*Sync Count')
_HEADING = re.compile(r"([a-z ]+?) (scalar|[sxyz])\b.*", re.I)
_NUMBER_AT = 3  # in format 7, where a sensor's number stands among its columns
# limbkit's word, as for an HDF5 file, and the unit.
_SIGNALS = {
    **dict.fromkeys(("accelerometer", "acceleration"), ("accel", "m/s2")),
    **dict.fromkeys(("gyroscope", "angular velocity"), ("gyro", "rad/s")),
    **dict.fromkeys(("magnetometer", "magnetic field"), ("mag", "uT")),
    **dict.fromkeys(("orientation", "orientation quaternion"), ("quaternion", "")),
}
_Sensor = tuple[str, int, range]  # its name, the column of its time, and its own columns


def _header(lines: Sequence[str]) -> tuple[int, re.Match[str]] | None:
    found = (_FORMAT_7.match(line) or _BLOCKS.match(line[:2000]) for line in lines[:10])
    return next(((at, match) for at, match in enumerate(found) if match), None)


def is_apdm(lines: Sequence[str]) -> bool:
    return _header(lines) is not None


def _blocks(labels: Sequence[str], first: str) -> Iterator[range]:
    starts = [i for i, label in enumerate(labels) if label == first]
    return map(range, starts, [*starts[1:], len(labels)])


def _of_format_7(rows: Sequence[list[str]]) -> tuple[list[str], list[_Sensor]]:
    """Three rows give the sensors' numbers, the signals, and the axes."""
    width = max(map(len, rows))
    numbers, signals, axes = ((row + [""] * width)[:width] for row in [*rows, [], []][:3])
    labels, signal = [], ""
    for heading, axis in zip(signals, axes, strict=True):
        signal = heading or signal
        labels.append(f"{signal} {axis}".strip() if heading or axis else "")
    sensors = []
    for count, own in enumerate(_blocks(labels, "Accelerometer X"), 1):
        number = "".join(numbers[own.start + _NUMBER_AT :][:1])
        sensors.append((f"sensor {number or count}", 0, own))
    return labels, sensors if labels[0] == "Time" else []


def _of_blocks(rows: Sequence[list[str]]) -> tuple[list[str], list[_Sensor]]:
    """The first cells of the first rows of data say where each sensor was worn."""
    labels, told = rows[0], dict(row[0].partition("=")[::2] for row in rows[1:])
    places = [each.strip() for each in told.get("Monitor Labels", "").split(":")[1:]]
    blocks = [own for own in _blocks(labels, "Sync Count") if "Time" in labels[own.start :][:2]]
    if not len({*places} - {""}) == len(places) == len(blocks):
        places = [f"sensor {count + 1}" for count in range(len(blocks))]
    return labels, [(name, own.start + 1, own) for name, own in zip(places, blocks, strict=True)]


def _named(label: str) -> tuple[str, str]:
    heading = _HEADING.fullmatch(label)
    if not heading or not (signal := _SIGNALS.get(heading[1].lower())):
        return label, ""
    axis = "w" if heading[2][0] in "sS" else heading[2].lower()
    return f"{signal[0]} {axis}", "".join(re.findall(r"\((.*)\)", label)) or signal[1]


def apdm_sources(file: TextFile, channel_map: ChannelMap) -> tuple[list[Source], int]:
    """One source for each sensor, and the number of rows."""
    found = _header(lines := file.head())
    assert found
    separator, depth = found[1][1], 3 if found[1].re is _FORMAT_7 else 1
    filled = [i for i in range(found[0], len(lines)) if not is_blank(lines[i])][:10]
    head = [split(lines[i], separator) for i in filled]
    labels, sensors = _of_format_7(head[:3]) if depth == 3 else _of_blocks(head)
    if not sensors:
        raise RecordingError(f"{file.path}: begins as APDM's export does, but lacks its headings")
    file.take(filled[:depth][-1] + 1)
    rows, sources = read_rows(file, Layout(labels, separator, channel_map.decimal)), []
    _, unit = times.find_time(["Time"], channel_map.time) or (None, "")
    if channel_map.time and not unit:
        raise RecordingError(f"{file.path}: its time is the column 'Time'; give such as Time:us")
    for name, key, own in sensors:
        time_s = times.in_seconds(times_of(file, rows, key, "Time"), unit, "Time", str(file.path))
        times.refuse_going_back(file, time_s, rows.lines)
        channels = [
            channel(f"{name} {label}", rows.columns[i], its_unit, rows.flaws.get(i, ""))
            for i in own
            for label, its_unit in [_named(labels[i])]
            if label and i != key and not rows.is_text(i)
        ]
        sources.append(Source(name, time_s, channels))
    numbered([each for source in sources for each in source.channels])
    return sources, len(rows.lines)
