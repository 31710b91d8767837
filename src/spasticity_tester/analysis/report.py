"""The ankle tester's report."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from limbkit_core.reporting.page import Page, Section
from spasticity_tester.analysis import plots, wording
from spasticity_tester.analysis.comparison import Comparison, comparable, comparisons, samples
from spasticity_tester.analysis.measured import Series
from spasticity_tester.analysis.wording import NAMES
from spasticity_tester.measures.catalogue import MEASURES

_TABLES = {
    "Reflex": (
        "latency_ms",
        "burst_peak_mv",
        "burst_duration_ms",
        "later_latency_ms",
        "voluntary_latency_ms",
        "cocontraction_uv",
    ),
    "Tibialis": (
        "tibialis_latency_ms",
        "tibialis_silence_ms",
        "tibialis_silence_duration_ms",
        "tibialis_later_latency_ms",
    ),
    "Resistance": (
        "stiffness_nm_per_rad",
        "active_stiffness_nm_per_rad",
        "damping_nms_per_rad",
        "elastic_torque_nm",
        "viscous_torque_nm",
        "neural_torque_nm",
    ),
    "Cycles": (
        "work_j",
        "equivalent_damping_nms_per_rad",
        "red_weight_ms",
        "red_volume_ns_per_m2",
        "reflex_stiffness_nm_per_rad",
    ),
    "Catch and oscillation": ("catch_deg", "clonus_hz", "oscillation_hz"),
}
_KEY = (
    "These are measurements, not a diagnosis. Figures are the mean ± the standard deviation of the repeats."
    " 'None found' means that it was looked for. A dash means that it could not be measured."
)


def _compared(comparison: Comparison) -> Section:
    notes = []
    if not all(comparable(comparison.series)):
        notes.append("They share no relaxed movement, so only what needs none is compared.")
    drawn = [plots.overlay(comparison)]
    if comparison.kind == "visits":
        drawn.append(plots.history(comparison.series))
        notes.append(
            "The repeats of one visit share one seating and one set of electrodes, so a new seating can"
            " make a difference beyond their scatter. The height of the EMG suffers most."
        )
    return Section(
        wording.comparison_title(comparison),
        f"{_KEY} The difference is the last column's less the first's, on the movements that all share."
        " The repeats' scatter does not include seating the person again or moving the electrodes.",
        facts=[],
        tables={"": wording.comparison_table(comparison)},
        plots=list(filter(None, drawn)),
        closing_notes=notes,
    )


def _overview(found: Sequence[Series], latest: Sequence[Series]) -> Section:
    subject = next((each.subject for each in found if each.subject), "")
    rows = [[NAMES[name], *map(wording.in_words, row)] for name, row in samples(latest).items()]
    plot = plots.against_speed(latest)
    return Section(
        f"Subject {subject}" if subject else "Overview",
        f"{_KEY} Angles are positive in flexion, which at the ankle is dorsiflexion."
        " The reflex is that of the quickest movement.",
        facts=[],
        notes=[note for each in found for note in each.notes + wording.outlier_notes(each)],
        tables={"Headline measures": [["", *(each.title for each in latest)], *rows]},
        plots=[plot] if plot else [],
    )


def _why_missing(series: Series) -> list[list[str]]:
    rows = [[NAMES[name], reason] for name, reason in series.findings.reasons.items()]
    for name in (measure for measures in _TABLES.values() for measure in measures):
        counts = Counter(each.reasons[name] for each in series.stretches if name in each.reasons)
        if counts:
            rows.append([NAMES[name], "; ".join(f"{reason} ({n})" for reason, n in counts.items())])
    return [["Measure", "Reason (trials)"], *rows]


def _detail(series: Series) -> Section:
    tables = {title: wording.condition_table(series, names) for title, names in _TABLES.items()}
    others = (plots.loops, plots.against_start, plots.taps, plots.exercise)
    drawn = [*plots.traces(series), *(draw(series) for draw in others)]
    return Section(
        f"In detail: {series.title}",
        f"{len(series.stretches)} stretches, from {series.name}.",
        facts=wording.series_facts(series),
        tables={title: rows for title, rows in tables.items() if len(rows[0]) > 2},
        plots=list(filter(None, drawn)),
        closing_tables={"Why a figure is missing": _why_missing(series)},
    )


def _glossary(sections: Sequence[Section]) -> Section:
    rows = [row for each in sections for table in each.tables.values() for row in table]
    cells = {*chain(*rows), *(label for each in sections for label, _ in each.facts)}
    facts = [(each.label, each.meaning) for each in MEASURES.values() if each.label in cells]
    return Section("What the measures mean", "EMG is a muscle's electrical activity.", facts)


def ankle_page(found: Sequence[Series]) -> Page:
    """`found` is oldest first. The latest series of each limb is shown in full."""
    by_limb = {(each.joint, each.side): each for each in found if each.measured}
    latest = [by_limb[limb] for limb in sorted(by_limb)]
    sections = [*map(_compared, comparisons(found)), _overview(found, latest)]
    sections += map(_detail, latest)
    return Page(f"{latest[0].joint.capitalize()} stretch test", [*sections, _glossary(sections)])


def write_ankle_report(path: Path, found: Sequence[Series]) -> None:
    ankle_page(found).write(path)
