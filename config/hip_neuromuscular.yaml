# hip_assist with the neuromuscular walker for its simulated wearer:
#   limbkit launch hip_assist config:=config/hip_neuromuscular.yaml \
#     wearer:=config/neuromuscular_wearer.yaml enable:=true
hip_wearer:
  ros__parameters:
    model: neuromuscular
    times_s: [0.0, 15.0, 30.0, 45.0]
    speeds_mps: [1.3, 1.5, 1.2, 1.3]
    slopes_deg: [0.0, 0.0, 4.0, 0.0]
    repeat_s: 60.0
    imu_pitch_rad: 0.0  # as in the wearer file
