"""Average walking, as Fourier coefficients over the cycle (see `PeriodicCurve`).

Each curve's fundamental has amplitude 1. `benchmarks/derive_constants.py` derives them.
"""

from limbkit_core.curves import PeriodicCurve

# 41 adults of Fukuchi, Fukuchi and Duarte 2018 (doi:10.6084/m9.figshare.5722711, CC BY 4.0).
# The 42nd is left out because their walk is used to measure accuracy.
HIP = PeriodicCurve(
    (0.9918, -0.1279, -0.1484, -0.0994, -0.0327, 0.0867,
     0.0013, -0.0059, -0.0165, 0.006, -0.0022, 0.0036)
)  # fmt: skip

# Six adults of van der Zee, Mundinger and Kuo 2022 (doi:10.6084/m9.figshare.c.5897423.v1, CC BY 4.0).
SHANK = PeriodicCurve(
    (0.8123, 0.5832, 0.4113, -0.3396, 0.0205, -0.1193,
     0.0285, -0.0362, 0.001, -0.0313, -0.0106, -0.0106)
)  # fmt: skip
