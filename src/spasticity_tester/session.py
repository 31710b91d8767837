"""A session's folder: session.json, and two tables for each finished trial."""

import dataclasses
import fcntl
import json
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from limbkit_core.disk import hold_spare
from limbkit_core.errors import LimbkitError, RecordingError, SettingError
from limbkit_core.files import read_text, without_version, write_atomically
from limbkit_core.recordings.recording import TABLE, Recording, Stream
from limbkit_core.recordings.tables.table import read_table, write_table
from limbkit_core.settings import Settings, setting
from spasticity_tester.trial import Trial

FORMAT_VERSION = 3  # the older ones only lack the last fields, and read as they are
INDEX = "session.json"
_CODE = re.compile(r"[A-Za-z]{0,3}[-_]?\d[\d_-]{0,11}[A-Za-z]?")
_HELD: dict[Path, int] = {}


def release(folder: Path) -> None:
    """Lets it be opened again."""
    if (held := _HELD.pop(folder.resolve(), None)) is not None:
        os.close(held)


def is_session(path: Path) -> bool:
    return os.path.isfile(path / INDEX)


@dataclass(frozen=True)
class Body(Settings):
    """What the measures need to know of the person and the rig."""

    mass_kg: float = setting(
        0.0, "kg", "For RED by weight, and the foot's weight. 0 is unknown.", 0, 300
    )
    leg_length_m: float = setting(
        0.0, "m", "Knee to ankle, for RED by volume. 0 is unknown.", 0, 0.8
    )
    leg_circumference_m: float = setting(
        0.0, "m", "Of the calf at its widest. 0 is unknown.", 0, 1.0
    )
    pedal_gravity_nm: float = setting(0.0, "N·m", "Torque of the pedal's weight when level.", 0, 20)
    sole_tilt_deg: float = setting(
        0.0, "deg", "How far the toes point up at an angle of 0.", -90, 90
    )
    inertia_kgm2: float = setting(0.0, "kg·m²", "Of foot and pedal. 0 fits it in each trial.", 0, 1)


@dataclass(frozen=True)
class Subject(Body):
    subject: str = setting("", "", "A code such as P017, never a name.")
    side: str = setting("right", "", "The ankle under test.", choices=("left", "right"))

    def __post_init__(self) -> None:
        super().__post_init__()
        if not _CODE.fullmatch(self.subject):
            # The value is left out of the message, since it may be a name and logs are kept.
            raise SettingError(
                "subject must be a code, never a name: up to three letters, then a number"
            )


@dataclass
class Session:
    folder: Path
    subject: Subject
    trials: list[Trial]
    started: str
    finished: int = 0  # the first this many trials
    ranges_deg: list[list[float]] = field(default_factory=list)  # one for each time it was measured
    discarded: list[int] = field(default_factory=list)  # positions that were set aside and repeated
    torque_limit_nm: float = 0.0  # the person's own; 0 for none
    simulated: list[int] = field(default_factory=list)  # positions where the ankle was simulated

    @classmethod
    def open(cls, folder: Path, subject: Subject, trials: Sequence[Trial]) -> "Session":
        """A new session, or the one in `folder` with its own trials. Only one process may write it."""
        try:
            folder.mkdir(parents=True, exist_ok=True)
            held = os.open(folder, os.O_RDONLY)  # until exit, or `release`
            fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
            _HELD[folder.resolve()] = held
        except OSError as error:
            cause = "it is in use" if isinstance(error, BlockingIOError) else error.strerror
            raise RecordingError(f"{folder}: cannot keep a session there: {cause}") from None
        hold_spare(folder, "a trial")
        if not (folder / INDEX).exists():
            if any(folder.iterdir()):
                raise RecordingError(f"{folder}: is not empty and holds no session")
            now = datetime.now().astimezone().isoformat("T", "seconds")
            session = cls(folder, subject, list(trials), now)
            session.save()
            return session
        session = cls.load(folder)
        code, side = session.subject.subject, session.subject.side
        if (code, side) != (subject.subject, subject.side):
            raise RecordingError(f"{folder}: is the session of {code}'s {side} ankle")
        return session

    @classmethod
    def load(cls, folder: Path) -> "Session":
        path = folder / INDEX
        try:
            content = without_version(json.loads(read_text(path)), FORMAT_VERSION, path)
            return cls(
                folder,
                Subject.from_mapping(content["subject"], str(path)),
                [Trial.from_mapping(each, str(path)) for each in content["trials"]],
                datetime.fromisoformat(content["started"]).isoformat(),
                int(content["finished"]),
                [[float(low), float(high)] for low, high in content["ranges_deg"]],
                [int(each) for each in content.get("discarded", ())],
                float(content.get("torque_limit_nm", 0.0)),
                [int(each) for each in content.get("simulated", ())],
            )
        except SettingError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise RecordingError(f"{path}: not a limbkit session: {error!r}") from None

    def save(self) -> None:
        content = {"format_version": FORMAT_VERSION, **dataclasses.asdict(self)}
        del content["folder"]
        write_atomically(self.folder / INDEX, json.dumps(content, indent=1))

    def _tables(self, position: int) -> list[Path]:
        """Of the motion, the EMG and the triggers."""
        name = f"trial_{position + 1:03}"
        return [self.folder / f"{name}{part}.csv" for part in ("", "_emg", "_trigger")]

    def add_trial(
        self,
        position: int,
        motion: Stream,
        emg: Stream,
        triggers: Stream | None = None,
        simulated: bool = False,
    ) -> None:
        """The index goes last, so a crash at any moment leaves a whole session."""
        for path, stream in zip(self._tables(position), (motion, emg, triggers), strict=True):
            if stream:
                write_table(path, stream.time_s, stream.columns)
        self.finished = position + 1
        self.simulated += [position] * simulated
        self.save()
        if self.finished < len(self.trials):
            hold_spare(self.folder, "the next trial")

    def recording(self, position: int) -> Recording:
        motion, emg, triggers = self._tables(position)
        paths = {TABLE: motion, "emg": emg} | ({"trigger": triggers} if triggers.exists() else {})
        return Recording(motion, {k: read_table(path).streams[TABLE] for k, path in paths.items()})

    def recordings(self, skip: Callable[[str], object]) -> Iterator[tuple[Trial, Recording]]:
        """Of the finished trials. One that cannot be read is left out, and `skip` is told why."""
        for position, trial in enumerate(self.trials[: self.finished]):
            if position in self.discarded:
                skip(f"trial {position + 1} is left out: the operator set it aside")
                continue
            try:
                recording = self.recording(position)
            except LimbkitError as error:
                skip(f"trial {position + 1} is left out: {error}")
            else:
                yield trial, recording
