# All nine phases in under a minute, to try the system: limbkit launch knee_emg config:=THIS_FILE
knee_protocol:
  ros__parameters:
    cycles: 1
    period_s: 5.0
    rest_s: 1.5
    contraction_s: 1.5
