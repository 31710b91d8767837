format_version: 1
repeats: 2
seed: 3
rest_s: [2, 4]
trials:
  - {shape: ramp, speed_degps: [100, 200], instruction: hold_then_pull, hold_torque_nm: -2}
  - {shape: sine, frequency_hz: 1.5, direction: plantarflexion, start_deg: 4}
  - {shape: curve, file: protocol_v1_curve.csv, repeats: 1}
