# From /joint_states and /imu/data to the motor command.
# The including file sets `hardware`, `config` and `wearer`.
launch:
  - node:
      pkg: gait_estimator
      exec: psao
      name: psao
      output: screen
      param:
        - {from: "$(var config)"}
        - {name: wearer, value: "$(var wearer)", type: str}
  - node:
      pkg: gait_estimator
      exec: speed_slope
      name: speed_slope
      output: screen
      param:
        - {from: "$(var config)"}
        - {name: wearer, value: "$(var wearer)", type: str}
  - node:
      pkg: torque_generator
      exec: walk_ratio
      name: walk_ratio
      output: screen
      param: [{from: "$(var config)"}]
  - node:
      pkg: torque_generator
      exec: torque_lookup
      name: torque_lookup
      output: screen
      param: [{from: "$(var config)"}]
  - node:
      pkg: safety_supervisor
      exec: safety_supervisor
      name: safety_supervisor
      output: screen
      param:
        - {from: "$(var config)"}
        - name: watched_nodes
          value: "speed_slope walk_ratio $(if $(equals $(var hardware) ros2_control) command_guard)"
          type: str
