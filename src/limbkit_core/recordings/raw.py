"""What the two kinds of bag storage have in common."""

import warnings
from pathlib import Path
from typing import NamedTuple

import zstandard

from limbkit_core.errors import RecordingError, RecordingWarning
from limbkit_core.recordings import limits

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
PIECE_BYTES = 1 << 20


class Topic(NamedTuple):
    name: str
    kind: str
    definition: str  # empty where the bag has none


RawMessage = tuple[Topic, int, bytes]  # with its time of receipt in ns


def warn_of_damage(name: Path, count: int) -> None:
    warning = f"{name}: cut short or damaged; read the {count} messages that are whole"
    warnings.warn(warning, RecordingWarning, stacklevel=1)


def refuse_large_record(name: Path, size: int) -> None:
    if size > limits.RECORD_BYTES:
        raise RecordingError(
            f"{name}: a message or chunk is larger than the limit of"
            f" {limits.RECORD_BYTES / 1e6:g} MB"
        )


def unpacked(name: Path, data: bytes) -> bytes:
    """As much of zstd data as is whole."""
    pieces, size = [], 0
    try:
        reader = zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True)
        while piece := reader.read1(1 << 17):
            pieces.append(piece)
            refuse_large_record(name, size := size + len(piece))
    except zstandard.ZstdError:
        pass
    return b"".join(pieces)
