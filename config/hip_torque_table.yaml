# Hip assistance in N·m, flexion positive, over phase, speed and slope. Edit a copy, and name it in
# torque_lookup's parameter `table`. Every speed needs every slope, and no value may pass ±10.
# Around the cycle the curve is a smooth cubic; between profiles it is linear, and beyond them it holds.
#
# From data: the shape at 1.25 m/s on level ground. It is the mean hip moment of 41 adults (Fukuchi,
#   Fukuchi and Duarte 2018, doi:10.6084/m9.figshare.5722711, CC BY 4.0).
# Design choices, tried on nobody: taking a fifth of that moment for 70 kg; weakening it to a fifth
#   again where the hip moves against it, so that the motors push and do not brake; smoothing it;
#   and every other profile, which is that one scaled.
format_version: 1
phase_pct: [0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56, 60, 64, 68, 72, 76, 80, 84, 88, 92, 96]
profiles:
  - speed_mps: 0.5
    slope_deg: -10
    source: design, extension × 0.25, flexion × 0.40
    torque_nm: [-1.2, -1.5, -1.7, -1.6, -1.4, -0.9, -0.4, 0.1, 0.3, 0.2, 0.1, 0.2, 0.8, 1.5, 2.0, 2.0, 1.6, 1.0, 0.5, 0.2, 0.0, -0.1, -0.2, -0.5, -0.9]
  - speed_mps: 0.5
    slope_deg: 0
    source: design, extension × 0.50, flexion × 0.50
    torque_nm: [-2.4, -3.0, -3.3, -3.3, -2.8, -1.8, -0.7, 0.1, 0.4, 0.2, 0.1, 0.3, 1.0, 1.9, 2.5, 2.5, 2.0, 1.2, 0.6, 0.2, 0.1, -0.1, -0.5, -1.1, -1.7]
  - speed_mps: 0.5
    slope_deg: 10
    source: design, extension × 0.60, flexion × 0.50
    torque_nm: [-2.9, -3.6, -4.0, -4.0, -3.3, -2.2, -0.9, 0.1, 0.4, 0.2, 0.1, 0.3, 1.0, 1.9, 2.5, 2.5, 2.0, 1.2, 0.6, 0.2, 0.1, -0.2, -0.6, -1.3, -2.1]
  - speed_mps: 1.25
    slope_deg: -10
    source: design, extension × 0.50, flexion × 0.80
    torque_nm: [-2.4, -3.0, -3.3, -3.3, -2.8, -1.8, -0.7, 0.1, 0.6, 0.4, 0.1, 0.5, 1.6, 3.0, 4.0, 4.0, 3.2, 2.0, 1.0, 0.4, 0.1, -0.1, -0.5, -1.1, -1.7]
  - speed_mps: 1.25
    slope_deg: 0
    source: data
    torque_nm: [-4.8, -6.0, -6.7, -6.6, -5.5, -3.6, -1.5, 0.1, 0.7, 0.5, 0.2, 0.6, 2.0, 3.7, 5.0, 5.0, 4.0, 2.5, 1.2, 0.5, 0.1, -0.3, -1.0, -2.1, -3.5]
  - speed_mps: 1.25
    slope_deg: 10
    source: design, extension × 1.20, flexion × 1.00
    torque_nm: [-5.8, -7.2, -8.0, -7.9, -6.6, -4.3, -1.8, 0.1, 0.7, 0.5, 0.2, 0.6, 2.0, 3.7, 5.0, 5.0, 4.0, 2.5, 1.2, 0.5, 0.1, -0.3, -1.2, -2.5, -4.2]
  - speed_mps: 1.75
    slope_deg: -10
    source: design, extension × 0.60, flexion × 0.96
    torque_nm: [-2.9, -3.6, -4.0, -4.0, -3.3, -2.2, -0.9, 0.1, 0.7, 0.5, 0.2, 0.6, 1.9, 3.6, 4.8, 4.8, 3.9, 2.4, 1.1, 0.4, 0.1, -0.2, -0.6, -1.3, -2.1]
  - speed_mps: 1.75
    slope_deg: 0
    source: design, extension × 1.20, flexion × 1.20
    torque_nm: [-5.8, -7.2, -8.0, -7.9, -6.6, -4.3, -1.8, 0.2, 0.8, 0.6, 0.2, 0.7, 2.4, 4.5, 5.9, 6.0, 4.8, 3.0, 1.4, 0.5, 0.1, -0.3, -1.2, -2.5, -4.2]
  - speed_mps: 1.75
    slope_deg: 10
    source: design, extension × 1.44, flexion × 1.20
    torque_nm: [-6.9, -8.6, -9.6, -9.5, -7.9, -5.2, -2.1, 0.2, 0.8, 0.6, 0.2, 0.7, 2.4, 4.5, 5.9, 6.0, 4.8, 3.0, 1.4, 0.5, 0.1, -0.4, -1.4, -3.0, -5.0]
