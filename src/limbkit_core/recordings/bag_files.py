"""The serialized messages of a rosbag2 bag. Needs neither its index nor its metadata.yaml."""

import re
import sqlite3
import struct
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import zstandard
from mcap import records
from mcap.exceptions import McapError
from mcap.stream_reader import StreamReader

from limbkit_core.errors import RecordingError, RecordingWarning
from limbkit_core.recordings.recording import BAG_SUFFIXES

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Topic(NamedTuple):
    name: str
    kind: str
    definition: str  # empty where the bag has none


class RawMessage(NamedTuple):
    topic: Topic
    received_ns: int
    data: bytes


def storage_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [file for file in path.iterdir() if file.name.endswith(BAG_SUFFIXES)]
    # Tools leave a decompressed copy beside the compressed file.
    files = [
        file for file in files if not (file.suffix == ".zstd" and file.with_suffix("") in files)
    ]
    if not files:
        raise RecordingError(f"{path}: not a bag: the folder holds no .mcap or .db3 file")
    return sorted(files, key=lambda f: re.sub(r"\d+", lambda n: n[0].zfill(9), f.name))


def raw_messages(path: Path) -> Iterator[RawMessage]:
    for file in storage_files(path):
        try:
            for message in _file_messages(file):
                if message.data.startswith(_ZSTD_MAGIC):
                    data = zstandard.ZstdDecompressor().decompressobj().decompress(message.data)
                    message = message._replace(data=data)
                yield message
        except (OSError, sqlite3.Error, zstandard.ZstdError) as error:
            raise RecordingError(f"{file}: cannot be read: {error}") from None


def _file_messages(file: Path) -> Iterator[RawMessage]:
    read = _mcap_messages if ".mcap" in file.suffixes[-2:] else _sqlite_messages
    if file.suffix != ".zstd":
        yield from read(file, file)
        return
    with file.open("rb") as packed, tempfile.NamedTemporaryFile() as unpacked:
        zstandard.ZstdDecompressor().copy_stream(packed, unpacked)
        unpacked.flush()
        yield from read(Path(unpacked.name), file)


def _mcap_messages(file: Path, name: Path) -> Iterator[RawMessage]:
    schemas: dict[int, tuple[str, str]] = {}
    topics: dict[int, Topic] = {}
    count = 0
    with file.open("rb") as stream:
        if stream.read(5) != b"\x89MCAP":
            raise RecordingError(f"{name}: not an MCAP file")
        stream.seek(0)
        try:
            for record in StreamReader(stream, validate_crcs=True).records:
                if isinstance(record, records.Message):
                    yield RawMessage(topics[record.channel_id], record.log_time, record.data)
                    count += 1
                elif isinstance(record, records.Schema):
                    text = record.data.decode() if record.encoding == "ros2msg" else ""
                    schemas[record.id] = (record.name, text)
                elif isinstance(record, records.Channel):
                    topics[record.id] = Topic(
                        record.topic, *schemas.get(record.schema_id, ("", ""))
                    )
        except (McapError, struct.error, zstandard.ZstdError, ValueError, KeyError, MemoryError):
            warning = f"{name}: cut short or damaged; read the {count} messages before that"
            warnings.warn(warning, RecordingWarning, stacklevel=1)


def _sqlite_messages(file: Path, name: Path) -> Iterator[RawMessage]:
    # Immutable writes nothing beside the user's file, but would overlook a write-ahead log.
    log = file.with_name(file.name + "-wal")
    mode = "mode=ro" if log.exists() and log.stat().st_size else "immutable=1"
    with closing(sqlite3.connect(f"{file.resolve().as_uri()}?{mode}", uri=True)) as database:
        tables = {row[0] for row in database.execute("SELECT name FROM sqlite_master")}
        if not {"topics", "messages"} <= tables:
            raise RecordingError(f"{name}: a database, but not a bag")
        definitions: dict[str, str] = {}
        if "message_definitions" in tables:
            definitions.update(
                database.execute(
                    "SELECT topic_type, encoded_message_definition FROM message_definitions"
                    " WHERE encoding = 'ros2msg'"
                )
            )
        topics = {
            number: Topic(topic, kind, definitions.get(kind, ""))
            for number, topic, kind in database.execute("SELECT id, name, type FROM topics")
        }
        query = "SELECT topic_id, timestamp, data FROM messages ORDER BY timestamp, id"
        for number, received_ns, data in database.execute(query):
            if number in topics:
                yield RawMessage(topics[number], received_ns, data)
