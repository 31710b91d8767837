# Reflex gains of the neuromuscular walker, from `limbkit sim tune`. Each is a value, then its
# change for 1 m/s faster, 1 m/s slower, 0.1 rad uphill and 0.1 rad downhill.
format_version: 1
# Stance: SOL from its own force.
sol_force: [1.1379, 0.1636, -0.2306, 0.9645, -0.1526]
# Stance: GAS from its own force.
gas_force: [1.102, 0.7898, 0.2052, 0.8636, 0.6986]
# TA from its own length.
ta_length: [1.2813, -0.1784, 3.2028, 0.5869, 0.3445]
# The length at which that begins.
ta_offset: [0.7419, 0.0, 0.0, 0.0, 0.0]
# Stance: TA held back by SOL's force.
ta_from_sol: [0.06, 0.0, 0.0, 0.0, 0.0]
# Stance: VAS without feedback.
vas_rest: [0.1555, -0.1387, -0.0775, 0.0288, 0.0497]
# Stance: VAS from its own force.
vas_force: [1.2323, -0.1926, -0.5374, 0.1399, 0.0543]
# Stance: VAS held back by a knee that straightens too far, per rad.
vas_knee: [2.9806, 0.0, 0.0, 0.0, 0.0]
# The knee's interior angle at which that begins, in rad.
knee_offset: [2.9619, 0.0, 0.0, 0.0, 0.0]
# Trailing leg: VAS held back by the other leg's load.
vas_unload: [0.9099, -0.2701, 0.0927, -0.1696, 0.4156]
# A leg's sensed load under the body's weight.
load: [1.5349, 0.0, 0.0, 0.0, 0.0]
# The trunk's wanted lean, in rad.
lean: [0.0594, 0.3403, -0.0175, 0.0912, -0.0838]
# Stance: hip muscles from the lean's error, per rad.
lean_stiffness: [1.9521, 2.1468, 0.326, 0.0031, -0.5698]
# Stance: hip muscles from the lean's rate, per rad/s.
lean_damping: [0.2652, 0.0, 0.0, 0.0, 0.0]
# Stance: hip muscles without that feedback.
hip_rest: [0.01, -0.2176, -0.1831, -0.011, -0.0128]
# Stance: GLU as a share of HAM.
glu_share: [0.4423, 1.7199, 1.2834, -0.9345, 0.3649]
# Trailing leg: taken from GLU.
glu_release: [0.24, 0.0, 0.0, 0.0, 0.0]
# Trailing leg: added to HFL.
hfl_start: [0.24, 0.733, -0.0303, 0.3808, 0.1713]
# Swing: HAM from its own force.
ham_force: [0.7079, -0.2658, -0.2683, -0.0714, -0.0177]
# Swing: GLU from its own force.
glu_force: [0.08, 0.1443, -0.7249, 0.0581, 0.4858]
# Swing: HFL from its own length.
hfl_length: [0.3214, -0.0057, -0.0771, -0.0689, -0.0729]
# The length at which that begins.
hfl_offset: [0.7022, 0.0, 0.0, 0.0, 0.0]
# Swing: HFL held back by HAM's length.
hfl_from_ham: [7.336, 0.0, 0.0, 0.0, 0.0]
# The length at which that begins.
ham_offset: [0.8379, 0.3002, -0.0178, -0.0247, -0.075]
# Swing: HFL from the lean's error at take-off, per rad.
hfl_lean: [1.9958, 0.0, 0.0, 0.0, 0.0]
# Drive from the speed's error.
speed_proportional: [0.3, 0.0, 0.0, 0.0, 0.0]
# Drive from the integral of that error, per s.
speed_integral: [0.15, 0.0, 0.0, 0.0, 0.0]
