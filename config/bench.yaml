# Parameters of bench. Copy this file and pass it as config:=FILE.
sweep:
  ros__parameters:
    amplitude_rad: 0.3
    frequency_hz: 3.0

safety_supervisor:
  ros__parameters:
    max_torque_nm: 6.0  # an empty frame needs little, so more means that something is in the way
