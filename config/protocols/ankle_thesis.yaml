# After section 4.2 of Barak's thesis: its movements, speeds and instructions, four runs of each in
# random order, with its rests of 30 s to 2 min. The thesis trimmed its sessions to 45 minutes and
# gives no fixed list; all of this takes nearly two hours, so trim it or resume it later.
# The held torque is our choice: the thesis gives it only as a mark on a meter.
format_version: 1
repeats: 4
seed: 1977
rest_s: [30, 120]
trials:
  - {shape: ramp, travel_deg: 10, speed_degps: [200, 400]}
  - {shape: ramp, travel_deg: 10, speed_degps: [12, 40, 100, 160]}
  - {shape: sine, travel_deg: 10, frequency_hz: [0.6, 1.2, 1.5, 1.8, 2.0]}
  - {shape: triangle, travel_deg: 10, speed_degps: [12, 24, 40]}
  - {shape: ramp, travel_deg: 5, speed_degps: 400, start_deg: [-10, -5]}
  - {shape: ramp, travel_deg: 10, speed_degps: 400, instruction: resist}
  - {shape: ramp, travel_deg: 10, speed_degps: 200, instruction: [hold_then_push, hold_then_pull], hold_torque_nm: -3}
