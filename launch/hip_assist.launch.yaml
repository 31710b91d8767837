# The hip exoskeleton. parts/run.launch.yaml declares record, duration, enable, status and network.
launch:
  - let: {name: root, value: "$(dirname)/.."}
  - arg:
      name: hardware
      default: sim
      description: "What stands at the end of the graph"
      choice: [{value: sim}]
  - let: {name: simulated, value: "$(equals $(var hardware) sim)"}
  - arg: {name: config, default: "$(var root)/config/hip_assist.yaml", description: "Parameter file"}
  - arg:
      name: wearer
      default: "$(if $(var simulated) '$(var root)/config/simulated_wearer.yaml')"
      description: "Wearer file, from 'limbkit calibrate gait'"

  - let: {name: nodes, value: "psao speed_slope walk_ratio torque_lookup safety_supervisor hip_wearer"}
  - include: {file: "$(var root)/launch/parts/run.launch.yaml"}
  - include: {file: "$(var root)/launch/parts/hip_controller.launch.yaml"}
  - node:
      if: "$(var simulated)"
      pkg: wearer_sim
      exec: hip_wearer
      name: hip_wearer
      output: screen
      param: [{from: "$(var config)"}]
