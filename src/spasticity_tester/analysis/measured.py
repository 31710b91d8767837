"""What was measured of one joint on one occasion."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from limbkit_core.errors import RecordingWarning
from limbkit_core.recordings.recording import Recording
from spasticity_tester.measures.exercising import Cycle, cycles_of, exercise_measures
from spasticity_tester.measures.findings import IMPLAUSIBLE, Findings
from spasticity_tester.measures.movement import find_movements
from spasticity_tester.measures.series import Ensemble, ensembles, look_again, measure_series
from spasticity_tester.measures.signals import AnkleSignals, Unsupported, ankle_signals
from spasticity_tester.measures.stretch import Stretch
from spasticity_tester.measures.taps import Tap, find_taps
from spasticity_tester.sequence import AFTER_S
from spasticity_tester.session import Body

LOOSE = "recordings"  # the name of tables that nothing ties to a visit
_START_DOUBT_S = 0.05  # so what begins as the motor lets go may seem to begin before that
# The likeliest cause of a value that no body gives.
_ADVICE = {
    "burst_peak_mv": "if the EMG is in mV and is named as volts, give --map {emg}={emg}:mv",
    "stiffness_nm_per_rad": "if the torque is in N·mm, give --map {torque}={torque}:nmm",
}


def _was_driven(recording: Recording, time_s: float) -> bool:
    """A bag also holds the limp pedal being moved by hand, yielding, and falling back."""
    states = (
        [event.state for event in recording.safety if event.time_s <= at_s][-1:]
        for at_s in (time_s, time_s + _START_DOUBT_S)
    )
    return not recording.safety or all(each == ["enabled"] for each in states)


@dataclass(eq=False)
class Series:
    """The stretches of one joint on one occasion."""

    name: str
    side: str  # empty if unknown
    subject: str = ""
    started: str = ""  # empty for tables without a date, which count as the latest
    range_deg: float | None = None
    stretches: list[Stretch] = field(default_factory=list)
    sources: dict[Stretch, Path] = field(default_factory=dict)
    labels: dict[Stretch, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    joint: str = "ankle"
    taps: list[Tap] = field(default_factory=list)
    cycles: list[Cycle] = field(default_factory=list)  # of passive exercise
    torque_limit_nm: float | None = None
    paths: list[Path] = field(default_factory=list)
    named: bool = False  # its name, and not its date, tells it from other visits
    visit: str = ""  # a name such as "before", which other people's visits may share

    @property
    def measured(self) -> bool:
        return bool(self.stretches or self.taps or self.cycles)

    @property
    def when(self) -> str:
        dated = self.started[:16].replace("T", " ")
        return dated if dated and not self.named else self.name

    @property
    def title(self) -> str:
        when = "" if self.when == LOOSE else self.when
        limb = " ".join(filter(None, (self.side, self.joint * (self.joint != "ankle"))))
        return ", ".join(filter(None, (limb, when))) or self.name

    @cached_property
    def conditions(self) -> list[Ensemble]:
        look_again(self.stretches)
        return ensembles(self.stretches)

    @property
    def kept(self) -> list[Stretch]:
        return [each for group in self.conditions for each in group.kept]

    @cached_property
    def findings(self) -> Findings:
        findings = measure_series(self.kept, self.range_deg)
        findings.add(dict(exercise_measures(self.cycles)))
        return findings

    def label(self, condition: Ensemble) -> str:
        first = condition.stretches[0]
        speed = np.mean([each.values["peak_speed_degps"] for each in condition.stretches])
        shape, travel_deg = first.values["shape"], first.values["travel_deg"]
        told = f", {first.instruction.replace('_', ' ')}" if first.told_to_work else ""
        label = self.labels.get(first, f"{shape} of {travel_deg:+.0f}° at {speed:.0f}°/s")
        return label + (told or ", with effort" * bool(first.effort))

    def add(
        self,
        recording: Recording,
        body: Body,
        instruction: str = "",
        label: str = "",
        shape: str = "",
    ) -> None:
        signals = ankle_signals(recording, self.side)
        self.joint = signals.joint
        self.paths.append(recording.path)
        if shape == "exercise":
            try:
                self.cycles += cycles_of(signals, body)
            except Unsupported as reason:
                self.notes.append(f"{recording.path.name}: the exercise is not measured: {reason}")
        elif shape in ("tap", "stimulus"):
            if not self._add_taps(signals, shape == "stimulus"):
                self.notes.append(f"{recording.path.name}: no trigger or knock marks a {shape}")
        elif shape != "strength":
            self._add_stretches(recording, signals, body, instruction, label)

    def _add_taps(
        self, signals: AnkleSignals, stimulus: bool, busy: Sequence[tuple[float, float]] = ()
    ) -> bool:
        times = [t for t in find_taps(signals) if not any(start < t < end for start, end in busy)]
        self.taps += [Tap(signals, each, stimulus) for each in times]
        return bool(times)

    def _note_implausible(self, stretch: Stretch, path: Path) -> None:
        signals = stretch.signals
        names = {"emg": signals.emg.get(stretch.muscle), "torque": signals.torque}
        for measure, advice in _ADVICE.items():
            if stretch.missing.get(measure) == IMPLAUSIBLE:
                hint = advice.format(**{key: each and each.name for key, each in names.items()})
                note = f"{path}: {measure} is left out: {stretch.reasons[measure]}; {hint}"
                warnings.warn(note, RecordingWarning, stacklevel=1)
                self.notes.append(note)

    def _add_stretches(
        self, recording: Recording, signals: AnkleSignals, body: Body, instruction: str, label: str
    ) -> None:
        movements = [m for m in find_movements(signals.angle) if _was_driven(recording, m.start_s)]
        trigger, tapped, name = signals.trigger, False, recording.path.name
        if trigger or not (movements or label):
            busy = [(m.start_s - 0.5, m.end_s + 0.5) for m in movements]
            tapped = self._add_taps(signals, bool(trigger and "stim" in trigger.name), busy)
        for dip_s, _ in recording.dips():
            spoiled = [m for m in movements if m.start_s <= dip_s][-1:]
            if spoiled and dip_s < spoiled[0].end_s + AFTER_S:
                movements.remove(spoiled[0])
                self.notes.append(f"{name}: a stretch is left out, since a dip cut it short")
        self.notes += recording.dip_notes()
        if not (movements or tapped):
            still = f"the {signals.joint} never moves by 1.5° at more than 1.5°/s"
            self.notes.append(f"{recording.path}: no stretch: {signals.angle.defect() or still}")
        for mark in recording.marks:
            later = sum(movement.start_s >= mark.time_s for movement in movements)
            self.notes.append(
                f"{name}: the marker '{mark.text}' comes after"
                f" {len(movements) - later} of its {len(movements)} stretches"
            )
        for movement in movements:
            stretch = Stretch(signals, movement, body, instruction)
            self.stretches.append(stretch)
            self.sources[stretch] = recording.path
            if label:
                self.labels[stretch] = label
            self.notes += [f"{name}: {defect}" for defect in stretch.defects]
            self._note_implausible(stretch, recording.path)


def by_person(found: Sequence[Series]) -> dict[str, list[Series]]:
    people: dict[str, list[Series]] = {}
    for each in found:
        people.setdefault(each.subject, []).append(each)
    return people
