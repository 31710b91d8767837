format_version: 1
phase_pct: [10, 35, 60, 85]
profiles:
  - {speed_mps: 1.0, slope_deg: 0, source: made up, torque_nm: [-2, 0, 2, 0]}
  - {speed_mps: 1.5, slope_deg: 0, source: made up, torque_nm: [-4, 0, 4, 0]}
  - {speed_mps: 1.0, slope_deg: 10, source: made up, torque_nm: [-6, 0, 6, 0]}
  - {speed_mps: 1.5, slope_deg: 10, source: made up, torque_nm: [-10, 0, 10, 0]}
