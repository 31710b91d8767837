"""Small bags as other programs write them, through the mcap and rosbags libraries and SQLite."""

import sqlite3
from contextlib import closing

import numpy as np
from mcap.writer import CompressionType, Writer
from rosbags.typesys import Stores, get_typestore

STORE = get_typestore(Stores.ROS2_JAZZY)
_TYPES = {name.rpartition("/")[2]: kind for name, kind in STORE.types.items()}


def make(kind, *fields):
    return _TYPES[kind](*fields)


def joints(second, **angles):
    header, none = make("Header", make("Time", second, 0), ""), np.empty(0)
    return make("JointState", header, list(angles), np.array(list(angles.values())), none, none)


def _serialized(messages, little_endian=True):
    """With the time of receipt. Bytes stay as they are."""
    for i, each in enumerate(messages):
        if not isinstance(each, bytes):
            each = bytes(STORE.serialize_cdr(each, each.__msgtype__, little_endian=little_endian))
        yield (1000 + i) * 10**9, each


def write_mcap(path, topics, compression=CompressionType.ZSTD, little_endian=True, **options):
    with path.open("wb") as file:
        writer = Writer(file, compression=compression, **options)
        writer.start("ros2", "test-writer")
        for topic, messages in topics.items():
            schema = writer.register_schema(messages[0].__msgtype__, "ros2msg", b"")
            channel = writer.register_channel(topic, "cdr", schema)
            for time_ns, data in _serialized(messages, little_endian):
                writer.add_message(channel, time_ns, data, time_ns)
        writer.finish()
    return path


def write_sqlite(path, topics, page_size=4096):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            f"PRAGMA page_size = {page_size}; PRAGMA synchronous = OFF;"
            "CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, format TEXT);"
            "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER,"
            " data BLOB);"
            "CREATE INDEX timestamp_idx ON messages (timestamp ASC);"
        )
        for number, (topic, messages) in enumerate(topics.items(), 1):
            row = (number, topic, messages[0].__msgtype__)
            database.execute("INSERT INTO topics VALUES (?, ?, ?, 'cdr')", row)
            insert = f"INSERT INTO messages VALUES (NULL, {number}, ?, ?)"
            database.executemany(insert, _serialized(messages))
        database.commit()
    return path
