"""Tunes the walker's reflexes with CMA-ES: cheap, human-looking walking that survives assistance."""

import dataclasses
import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from limbkit.sim.measures import measure, over_cycle, strike_times
from limbkit.sim.workers import Workers, here, in_order
from limbkit_core.constants import GRAVITY
from limbkit_core.curves import Array
from limbkit_core.errors import LimbkitError, missing_extra
from torque_generator.assistance import AssistanceSettings, two_gaussians
from wearer_sim.neuromuscular.body import MASS_KG
from wearer_sim.neuromuscular.gains import (
    COLUMNS,
    GAIN_NAMES,
    SLOPES_DEG,
    SPEEDS_MPS,
    USUAL_SPEED_MPS,
    Gains,
)
from wearer_sim.neuromuscular.state import ANKLE, HIP, KNEE
from wearer_sim.neuromuscular.walker import SAMPLE_S, NeuromuscularWalker, Samples

_WALK_S, _SETTLE_S = 19.0, 11.0
_TORQUE_SAMPLES = 4  # the torque is held this long, which keeps Python out of the way
_PEAK_NM = 8.0  # a third more than the sweep's
_FALL = 30.0
_LEAST_SHARE = 0.2  # of a published gain, so that no reflex is tuned away

# A typical change of each gain. For the others it is a tenth of the published value.
_SIZES = {
    "ta_length": 0.3, "ta_offset": 0.04, "ta_from_sol": 0.1, "vas_rest": 0.02, "vas_knee": 0.5,
    "knee_offset": 0.04, "lean": 0.02, "lean_stiffness": 0.3, "lean_damping": 0.05,
    "hip_rest": 0.02, "glu_share": 0.15, "glu_release": 0.07, "hfl_start": 0.05, "glu_force": 0.1,
    "hfl_length": 0.06, "hfl_offset": 0.05, "hfl_from_ham": 0.8, "ham_offset": 0.025,
    "hfl_lean": 0.3,
}  # fmt: skip
_REFLEXES = tuple(name for name in GAIN_NAMES if not name.startswith("speed_"))
# Those that follow speed and slope.
_FOLLOWING = (
    "sol_force", "gas_force", "ta_length", "vas_rest", "vas_force", "vas_unload", "lean",
    "lean_stiffness", "hip_rest", "glu_share", "hfl_start", "ham_force", "glu_force", "hfl_length",
    "ham_offset",
)  # fmt: skip
_STAGE_SIZES = {"level": 1.0, "faster": 3.0, "slower": 3.0, "uphill": 1.2, "downhill": 1.2}


class Course(NamedTuple):
    speed_mps: float = USUAL_SPEED_MPS
    slope_deg: float = 0.0
    assistance: AssistanceSettings | None = None
    speed_control: bool = False  # off, so that the gains alone must give the speed


class Progress(NamedTuple):
    gains: Gains  # the centre of the search
    score: float  # the median of the generation; lower is better
    falls: float  # the share of its walks that fell


def _pattern(random: np.random.Generator, earliest: float, latest: float) -> AssistanceSettings:
    return AssistanceSettings(
        extension_peak_pct=random.uniform(earliest, latest),
        flexion_peak_pct=random.uniform(46.0, 79.0),
        peak_torque_nm=_PEAK_NM,
    )


def _courses(stage: str, random: np.random.Generator) -> list[Course]:
    """New ones for each generation, so that the gains cannot learn them by heart."""
    if stage == "level":
        early, late = _pattern(random, -10.0, 10.0), _pattern(random, 10.0, 35.0)
        return [Course(), Course(assistance=early), Course(assistance=late)]
    part, pattern = random.uniform(0.25, 0.7), _pattern(random, -5.0, 30.0)
    if stage in ("faster", "slower"):
        change = SPEEDS_MPS[stage == "faster"] - USUAL_SPEED_MPS
        return [
            Course(USUAL_SPEED_MPS + part * change),
            Course(USUAL_SPEED_MPS + 1.1 * change),
            Course(USUAL_SPEED_MPS + random.uniform(0.5, 1.3) * change, 0.0, pattern),
        ]
    steepest = SLOPES_DEG[stage == "uphill"]
    return [
        Course(USUAL_SPEED_MPS, 1.1 * steepest, pattern, speed_control=True),
        Course(SPEEDS_MPS[0], part * steepest, speed_control=True),
        Course(SPEEDS_MPS[1], random.uniform(0.6, 1.1) * steepest, speed_control=True),
        Course(
            random.uniform(*SPEEDS_MPS), random.uniform(0.2, 1.1) * steepest, speed_control=True
        ),
    ]


def _walk(gains: Gains, course: Course) -> NeuromuscularWalker:
    """The torque follows the true phase: the estimator would make tuning ten times slower."""
    if not course.speed_control:
        off = (0.0,) * len(COLUMNS)
        gains = dataclasses.replace(gains, speed_proportional=off, speed_integral=off)
    walker = NeuromuscularWalker(gains, keep_s=_WALK_S)
    walker.head_for(course.speed_mps, math.radians(course.slope_deg))
    left = round(_WALK_S / SAMPLE_S)
    if pattern := course.assistance:
        sensed = walker.step(count=round(2.0 / SAMPLE_S))
        left -= len(walker.samples)
        while left >= _TORQUE_SAMPLES and not walker.fell:
            torques = (
                two_gaussians(sensed.phase_left, pattern),
                two_gaussians(sensed.phase_right, pattern),
            )
            sensed, left = walker.step(torques, _TORQUE_SAMPLES), left - _TORQUE_SAMPLES
    else:
        walker.step(count=left)
    return walker


def _outside(value: float, low: float, high: float) -> float:
    return max(low - value, value - high, 0.0)


def _oddness(samples: Samples) -> float:
    """How far the mean stride lies outside the ranges of textbook walking."""
    hip, knee, ankle = (
        np.degrees(over_cycle(samples, samples["angle_rad"][:, 0, joint], _SETTLE_S).mean(axis=0))
        for joint in (HIP, KNEE, ANKLE)
    )
    weights = samples["ground_n"][:, 0, 1] / (MASS_KG * GRAVITY)
    force = over_cycle(samples, weights, _SETTLE_S).mean(axis=0)
    degrees = (
        _outside(hip.max(), 22.0, 36.0)
        + _outside(hip.min(), -20.0, -8.0)
        + _outside(knee[0], 0.0, 10.0)
        + _outside(knee[:30].max(), 14.0, 24.0)
        + _outside(knee[30:50].min(), 2.0, 12.0)
        + _outside(knee.max(), 55.0, 68.0)
        + 0.5 * _outside(knee[87], 15.0, 40.0)
        + _outside(ankle[:15].min(), -10.0, 0.0)
        + _outside(ankle.max(), 8.0, 16.0)
        + _outside(ankle.min(), -22.0, -10.0)
    )
    humps = (
        _outside(force[:8].max(), 0.0, 1.15)
        + _outside(force[10:20].mean(), 1.02, 1.25)
        + _outside(force[20:40].min(), 0.65, 0.85)
        + _outside(force[38:].max(), 1.05, 1.25)
    )
    # Two humps rise and fall by about 3 body weights in all. More is bouncing.
    bouncing = _outside(np.abs(np.diff(force)).sum(), 0.0, 3.3)
    return float(0.06 * degrees + 3.0 * humps + 0.7 * bouncing)


def score(gains: Gains, course: Course) -> float:
    """About the cost of travel in J/(kg·m), plus penalties. A fall costs more than any walk."""
    walker = _walk(gains, course)
    samples = walker.samples
    measures = measure(samples, _SETTLE_S)
    if walker.fell or not measures.speed_mps > 0.3:
        return _FALL * (2.0 - float(samples["time_s"][-1]) / _WALK_S)
    steady = samples[round(_SETTLE_S / SAMPLE_S) :]
    steps_s = np.diff(np.sort(np.concatenate([strike_times(steady, leg) for leg in range(2)])))
    # Assistance may change the speed a little: the speed control will make up for that.
    missed = abs(measures.speed_mps - course.speed_mps) * (0.3 if course.assistance else 1.0)
    total = (
        measures.cot_j_per_m / MASS_KG
        + 15.0 * missed
        + 20.0 * float(steps_s.std() / steps_s.mean())
        + 0.1 * float(np.abs(steady["limit_nm"]).mean(axis=0).sum())
    )
    return min(total + (3.0 if course == Course() else 0.2) * _oddness(samples), _FALL)


def _scores(job: tuple[Gains, list[Course]]) -> list[float]:
    return [score(job[0], course) for course in job[1]]


def tune(
    start: Gains,
    stage: str,
    spread: float,
    seed: int,
    workers: Workers = here,
) -> Iterator[Progress]:
    """Tunes the column `stage` of the gains. Yields after every generation, without end."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about its own plots
            import cma
    except ImportError:
        raise LimbkitError(missing_extra("tuning", "cma", "sim")) from None
    names = _REFLEXES if stage == "level" else _FOLLOWING
    rows = [GAIN_NAMES.index(name) for name in names]
    published = np.array([getattr(Gains, name)[0] for name in names])
    sizes = np.array(list(map(_SIZES.get, names, 0.1 * published)))

    def gains_at(point: Array) -> Gains:
        table = np.array(dataclasses.astuple(start))
        table[rows, COLUMNS.index(stage)] += _STAGE_SIZES[stage] * sizes * point
        table[rows, 0] = np.maximum(table[rows, 0], _LEAST_SHARE * published)
        return Gains(*map(tuple, table.tolist()))

    random = np.random.default_rng(seed)
    options = {
        "randn": lambda *shape: random.standard_normal(shape),
        "seed": math.nan,
        "verbose": -9,
    }
    search = cma.CMAEvolutionStrategy(np.zeros(len(sizes)), spread, options)
    while True:
        points, courses = search.ask(), _courses(stage, random)
        scores = np.array(
            in_order(workers, _scores, [(gains_at(each), courses) for each in points])
        )
        search.tell(points, scores.mean(axis=1).tolist())
        median = float(np.median(scores.mean(axis=1)))
        yield Progress(gains_at(search.mean), median, float(np.mean(scores > _FALL)))
