# Gait phase for a prosthesis. It drives no motor.
# parts/run.launch.yaml declares record, duration, enable, status and network.
launch:
  - let: {name: root, value: "$(dirname)/.."}
  - arg:
      name: hardware
      default: sim
      description: "Where the sensors come from"
      choice: [{value: sim}]
  - arg:
      name: config
      default: "$(var root)/config/prosthesis_phase.yaml"
      description: "Parameter file"

  - let: {name: nodes, value: "foot_events shank_phase prosthesis_wearer"}
  - include: {file: "$(var root)/launch/parts/run.launch.yaml"}
  - include: {file: "$(var root)/launch/parts/prosthesis_estimator.launch.yaml"}
  - node:
      pkg: wearer_sim
      exec: prosthesis_wearer
      name: prosthesis_wearer
      output: screen
      param: [{from: "$(var config)"}]
