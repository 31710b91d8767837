"""The one way to open a recording."""

from pathlib import Path

from limbkit_core.errors import RecordingError
from limbkit_core.recordings.bag_files import SUFFIXES
from limbkit_core.recordings.recording import Recording
from limbkit_core.recordings.table import read_table


def read_recording(path: Path) -> Recording:
    """A table, a bag's folder, or one file of a bag."""
    if not path.exists():
        raise RecordingError(f"{path}: no such file or folder")
    if path.name == "metadata.yaml":
        path = path.parent
    if path.is_dir() or path.name.endswith(SUFFIXES):
        # Imported here because the message types take a while to load.
        from limbkit_core.recordings.bag_reader import read_bag

        return read_bag(path)
    return read_table(path)
