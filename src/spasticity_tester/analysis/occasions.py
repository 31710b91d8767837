"""Sessions, bags and tables, as series of measured stretches."""

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from limbkit_core.body import refuse_impossible_body
from limbkit_core.errors import LimbkitError, RecordingError
from limbkit_core.recordings.reader import One, Rules, mapped, path_of, read_recording
from limbkit_core.recordings.whose import Naming, date_of, subjects_of, whose
from limbkit_core.settings import declarations
from spasticity_tester import whole
from spasticity_tester.analysis import visits as occasion
from spasticity_tester.analysis.comparison import Sample, comparisons
from spasticity_tester.analysis.measured import LOOSE, Series, by_person
from spasticity_tester.measures.findings import Findings
from spasticity_tester.session import Body, Session, is_session

TAPPED = (
    "tap_latency_ms", "tap_burst_mv", "h_latency_ms", "h_wave_mv", "m_wave_mv", "twitch_nm", "twitch_ms",
)  # fmt: skip
AVERAGED = (
    "latency_ms", "burst_peak_mv", "stiffness_nm_per_rad", "damping_nms_per_rad",
    "equivalent_damping_nms_per_rad", "work_j", "red_weight_ms", "red_volume_ns_per_m2",
    "elastic_torque_nm", "viscous_torque_nm", "neural_torque_nm", "clonus_hz", "oscillation_hz",
    "burst_duration_ms", "later_latency_ms", "voluntary_latency_ms", "cocontraction_uv", "catch_deg",
    "active_stiffness_nm_per_rad", "reflex_stiffness_nm_per_rad", "tibialis_latency_ms",
    "tibialis_silence_ms", "tibialis_silence_duration_ms", "tibialis_later_latency_ms",
)  # fmt: skip
_PERSONAL = ("mass_kg", "leg_length_m", "leg_circumference_m")


def spread(stretches: Sequence[Findings], measure: str) -> dict[str, Any] | None:
    sample = Sample.of(stretches, measure)
    return sample.document() if sample.values else None


def _body(stored: Mapping[str, Any], given: Mapping[str, float]) -> Body:
    known = {name: stored[name] for name in declarations(Body) if name in stored}
    body = Body.from_mapping({**known, **given}, "options")
    if given.keys() & {"mass_kg", "leg_length_m"}:  # what was stored opens as it is
        refuse_impossible_body(body.mass_kg, shank_m=body.leg_length_m)
    return body


def _of_session(folder: Path, given: Mapping[str, float], rules: Rules) -> Series:
    session = Session.load(folder)
    who, furthest = session.subject, session.ranges_deg[0][1] if session.ranges_deg else None
    series = Series(folder.resolve().name, who.side, who.subject, session.started, furthest)
    series.torque_limit_nm = session.torque_limit_nm or None
    body = _body(dataclasses.asdict(who), given)
    for trial, stored in session.recordings(series.notes.append):
        recording = mapped(stored, rules)
        try:
            series.add(recording, body, trial.instruction, trial.label, trial.shape)
        except RecordingError as error:
            series.notes.append(f"a trial is left out: {error}")
    if session.finished < (count := len(session.trials)):
        series.notes.append(f"{folder}: {session.finished} of {count} trials are finished")
    if simulated := [each + 1 for each in session.simulated if each not in session.discarded]:
        some = len(simulated) < session.finished - len(session.discarded)
        which = f" in trial {', '.join(map(str, simulated))}" * some
        series.notes.append(f"{folder}: the ankle is simulated{which}, and is no person's")
    elif who.subject.startswith("SIM"):
        series.notes.append(f"{folder}: the subject code says that this ankle is simulated")
    return series


def _of_recording(source: One, given: Mapping[str, float], side: str, rules: Rules) -> Series:
    recording = read_recording(source, rules)
    path, facts = recording.path, whole.facts_of(recording)
    stored = {each.node: each.values for each in recording.parameters}.get("sequencer", {})
    named = set(re.split(r"[^a-z]+", path.stem.lower())) & {"left", "right"}
    own_side = side or stored.get("side") or facts.side or (named.pop() if len(named) == 1 else "")
    started = facts.started or date_of(recording)
    series = Series(LOOSE, own_side, stored.get("subject", ""), started, facts.range_deg)
    parts, body = whole.parts_of(recording), _body({**stored, **facts.body}, given)
    for part in parts:
        series.add(part.recording, body, part.instruction, shape=part.shape)
    if len(parts) > 1 and not series.started:  # the export of a session is a visit of its own
        series.name = path.stem
    return series


def _joined(group: Sequence[Series], name: str) -> Series:
    first = group[0]
    series = Series(
        name, first.side, first.subject, first.started, first.range_deg, joint=first.joint
    )
    series.visit = first.visit
    for each in group:
        series.subject = series.subject or each.subject
        for part in ("stretches", "notes", "taps", "cycles", "paths"):
            getattr(series, part).extend(getattr(each, part))
        series.sources |= each.sources
        series.labels |= each.labels
    return series


def _by_visit(files: Sequence[Series], told: Mapping[Path, tuple[str, float]]) -> list[Series]:
    """Tables of one limb are one visit, unless their dates, names, folders or values differ."""
    groups: dict[tuple[str, ...], list[Series]] = {}
    places: dict[str, float] = {}
    folders = len({each.paths[0].parent for each in files}) > 1
    for each in files:
        path = each.paths[0]
        name, place = told.get(path) or occasion.word_in(Path(each.visit) if each.visit else path)
        each.visit = name = name if told else each.visit or name
        by_folder = folders and each.name == LOOSE and not each.started
        name = name or (path.parent.name if by_folder else each.name)
        places[name], started = place, "" if told else each.started
        groups.setdefault((each.joint, each.side, started, name), []).append(each)
    found = []
    for (*_, name), group in groups.items():
        series = _joined(group, name)
        series.named = bool(told)
        if told or not (stiffer := occasion.disagreeing(series.sources)):
            found.append(series)
            continue
        halves: dict[bool, list[Series]] = {}
        for each in group:
            halves.setdefault(each.paths[0] in stiffer, []).append(each)
        for half in halves.values():
            found.append(_joined(half, half[0].paths[0].stem + " and others" * (len(half) > 1)))
            found[-1].named = True
        found[-1].notes.append(
            f"The stiffness in {found[-2].name} and in {found[-1].name} differs too much for one visit, so"
            " they are kept apart. Say which belong together with --visit NAME=PATTERN."
        )
    return sorted(found, key=lambda each: places.get(each.name, 0.0))


def _date(series: Series) -> float:
    return datetime.fromisoformat(series.started).timestamp() if series.started else math.inf


def _of_person(read: Sequence[Series], told: Mapping[Path, tuple[str, float]]) -> list[Series]:
    sessions = [each for each in read if not told and is_session(each.paths[0])]
    found = sessions + _by_visit([each for each in read if each not in sessions], told)
    return found if told else sorted(found, key=_date)


def _tell_people(read: Sequence[Series], people: Sequence[str]) -> None:
    """What was only assumed about whose a recording is goes into its notes."""
    for series, person in zip(read, people, strict=True):
        if person and not series.subject:
            series.notes.append(f"{series.paths[0]}: is taken to be of {person}, by its name")
        series.subject = person
    if len(read) > 1 and (unknown := [each for each in read if not each.subject]):
        names = ", ".join(each.paths[0].name for each in unknown[:3]) + ", …" * (len(unknown) > 3)
        unknown[0].notes.append(
            f"No subject is stated for {names}, so all {len(read)} recordings are taken to be of one"
            " person. If they are not, give --subject CODE=PATTERN."
        )
        for each in unknown:
            each.subject = max(people)


def analyse(
    paths: Sequence[One],
    given: Mapping[str, float],
    side: str = "",
    rules: Rules = None,
    visits: occasion.Visits = None,
    subject: Naming = None,
    date: Naming = None,
) -> list[Series]:
    """Person by person, oldest first. `given` overrides a stored `Body`.

    `visits` says which belong together, `subject` whose they are, and `date` of when.
    """
    places = [path_of(each) for each in paths]
    told, stated = occasion.named_visits(visits, places), whose(paths, subject, date)
    read = []
    for source, path, own in zip(paths, places, stated, strict=True):
        if is_session(path):
            series = _of_session(path, given, rules)
            series.paths.insert(0, path)
        else:
            series = _of_recording(source, given, side, rules)
        if own.subject and series.subject not in ("", own.subject):
            series.notes.append(f"{path}: is of {series.subject}, and counts as {own.subject}")
        if own.date and not series.started.startswith(own.date):
            series.started = own.date
        series.subject, series.visit = own.subject or series.subject, own.visit
        read.append(series)
    _tell_people(read, subjects_of([each.subject for each in read], stated, places))
    people = by_person(read)
    if len(people) > 1 and (personal := [name for name in _PERSONAL if name in given]):
        raise LimbkitError(
            f"--{personal[0].replace('_', '-')} is one person's, and these recordings are of"
            f" {', '.join(people)}"
        )
    found = [series for own in people.values() for series in _of_person(own, told)]
    if not any(each.measured for each in found):
        raise RecordingError("; ".join(note for each in found for note in each.notes))
    return found


def as_document(found: Sequence[Series]) -> dict[str, Any]:
    trials, summaries, taps = [], [], []
    for series in found:
        outliers = [each for condition in series.conditions for each in condition.outliers]
        for stretch in series.stretches:
            where = {"recording": str(series.sources[stretch]), "side": series.side or None}
            told = {"subject": series.subject, "date": series.started[:10]}
            where |= {key: text for key, text in told.items() if text}
            flags = {"outlier": stretch in outliers, "defects": stretch.defects}
            why = {"reasons": stretch.reasons, "missing": stretch.missing}
            trials.append(where | stretch.values | flags | why)
        taps += [{"series": series.title, **t.values, "reasons": t.reasons} for t in series.taps]
        conditions = [
            {
                "label": series.label(condition),
                "trials": len(condition.stretches),
                "outliers": len(condition.outliers),
                **{measure: spread(condition.kept, measure) for measure in AVERAGED},
            }
            for condition in series.conditions
        ]
        summaries.append(
            {
                "name": series.name, "subject": series.subject or None, "side": series.side or None,
                "started": series.started or None, **series.findings.values,
                "reasons": series.findings.reasons, "conditions": conditions, "notes": series.notes,
                "missing": series.findings.missing, "joint": series.joint,
                "torque_limit_nm": series.torque_limit_nm,
                "taps": {measure: spread(series.taps, measure) for measure in TAPPED},
            }
        )  # fmt: skip
    compared = [each.document() for each in comparisons(found)]
    return {"comparisons": compared, "trials": trials, "series": summaries, "taps": taps}
