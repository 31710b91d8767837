# Half a minute, for trying the tester out. docs/ankle.md describes the format.
format_version: 1
shuffle: false  # the ramp comes last, since the way back from it takes ten seconds
rest_s: [0.5, 1.0]
trials:
  - {shape: sine, travel_deg: 10, frequency_hz: [0.6, 1.2, 3.0]}
  - {shape: sine, travel_deg: 10, frequency_hz: 2.0, repeats: 2}
  - {shape: triangle, travel_deg: 10, speed_degps: 24}
  - {shape: ramp, travel_deg: 10, speed_degps: 200}
