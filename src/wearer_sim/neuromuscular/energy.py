"""Metabolic power of each muscle, after Umberger, Gerritsen and Martin (2003)."""

from wearer_sim.neuromuscular.body import MASS_KG
from wearer_sim.neuromuscular.compiled import part
from wearer_sim.neuromuscular.muscle import (
    LARGEST_FORCE_N,
    LARGEST_SPEED_HZ,
    OPTIMAL_M,
    both_legs,
    force_length,
    force_velocity,
)

BASAL_W = 1.2 * MASS_KG
# Means over each group's muscles, from the data of Uchida et al. 2016.
FAST_TWITCH = both_legs(0.20, 0.30, 0.46, 0.50, 0.51, 0.45, 0.50)
_DENSITY_KG_PER_M3, _STRESS_PA = 1059.7, 250e3
MUSCLE_KG = _DENSITY_KG_PER_M3 * OPTIMAL_M * LARGEST_FORCE_N / _STRESS_PA
_AEROBIC = 1.5
_LEAST_HEAT_W_PER_KG = 1.0


@part
def metabolic_power(
    muscle: int, stimulation: float, activation: float, fibre: float, speed: float
) -> float:
    """Heat and work, in W. Work done on a lengthening muscle counts against its heat."""
    effort = stimulation if stimulation > activation else 0.5 * (stimulation + activation)
    fast, overlap = FAST_TWITCH[muscle], force_length(fibre)
    stretched = overlap if fibre > 1.0 else 1.0
    holding = effort**0.6 * (128.0 * fast + 25.0) * (0.4 + 0.6 * stretched)
    # Slow fibres are 2.5 times slower, and give off 100 W/kg at their own largest speed.
    slow_heat = 250.0 * speed
    if speed > 0.0:
        moving = effort * 4.0 * slow_heat
    else:
        moving = effort * effort * (min(-slow_heat, 100.0) * (1.0 - fast) - 153.0 * speed * fast)
    heat = max(_AEROBIC * (holding + stretched * moving), _LEAST_HEAT_W_PER_KG)
    force_n = LARGEST_FORCE_N[muscle] * activation * overlap * force_velocity(speed)
    work = -force_n * speed * LARGEST_SPEED_HZ[muscle] * OPTIMAL_M[muscle]
    return float(MUSCLE_KG[muscle] * heat + work)
