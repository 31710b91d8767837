# The ankle spasticity tester. A console operates it; with enable:=true a simulated
# ankle runs through unattended. parts/run.launch.yaml declares the common arguments.
launch:
  - let: {name: root, value: "$(dirname)/.."}
  - let: {name: system, value: ankle}
  - arg:
      name: hardware
      default: sim
      description: "What stands at the end of the graph"
      choice: [{value: sim}, {value: can}]
  - let: {name: simulated, value: "$(equals $(var hardware) sim)"}
  - let: {name: defaults, value: "$(var root)/config/ankle_test.yaml"}
  - arg: {name: config, default: "$(var defaults)", description: "Parameters, on top of config/ankle_test.yaml"}
  - arg: {name: protocol, default: "", description: "standard (the default), short, thesis, reflexes, exercise, or a protocol file"}
  - arg: {name: session, default: "", description: "Its folder; one that exists is resumed. By default a new one in runs/"}
  # The console asks for both, and nothing can be measured before it has.
  - let: {name: later, value: "$(or $(var simulated) $(var console false))"}
  - arg: {if: "$(var later)", name: subject, default: "", description: "A code, never a name; simulated, SIM1"}
  - arg: {unless: "$(var later)", name: subject, description: "a code such as P017, never a name"}
  - let: {name: side_later, value: "$(or $(var simulated) $(equals /$(var subject) /))"}
  - arg: {if: "$(var side_later)", name: side, default: "", description: "left, or right (the default)"}
  - arg: {unless: "$(var side_later)", name: side, description: "left or right"}
  - arg: {name: wearer, default: "", description: "Wearer file, with the person's mass, range and torque"}
  - arg: {name: mass_kg, default: "", description: "The person's"}
  - arg: {name: leg_length_m, default: "", description: "Knee to ankle"}
  - arg: {name: leg_circumference_m, default: "", description: "Of the calf"}
  - arg: {name: preset, default: "", description: "sim: healthy (the default), spastic, stiff or athetoid"}
  - arg: {name: device, default: "", description: "A device file, or a shipped one's name, such as ankle_tester"}
  - arg:
      unless: "$(or $(var simulated) $(not-equals /$(var device) /))"
      name: devices
      description: "your copy of config/ankle_devices.yaml; or give device:=FILE, from 'limbkit setup'"
  - let: {name: motors, value: position}
  - let: {name: back_imu, value: "false"}
  - let: {name: shank_imu, value: "false"}
  - let: {name: adc, value: "true"}
  - let: {name: emg, value: "true"}
  - let: {name: shipped, value: "false"}
  - let: {if: "$(equals /$(var protocol) /standard)", name: shipped, value: "true"}
  - let: {if: "$(equals /$(var protocol) /short)", name: shipped, value: "true"}
  - let: {if: "$(equals /$(var protocol) /thesis)", name: shipped, value: "true"}
  - let: {if: "$(equals /$(var protocol) /reflexes)", name: shipped, value: "true"}
  - let: {if: "$(equals /$(var protocol) /exercise)", name: shipped, value: "true"}
  - let: {if: "$(var shipped)", name: protocol_file, value: "$(var root)/config/protocols/ankle_$(var protocol).yaml"}
  - let: {unless: "$(var shipped)", name: protocol_file, value: "$(var protocol)"}

  - include: {file: "$(var root)/launch/parts/run.launch.yaml"}
  - include: {unless: "$(var simulated)", file: "$(var root)/launch/parts/drivers.launch.yaml"}
  - node:
      pkg: spasticity_tester
      exec: sequencer
      name: sequencer
      args: --composable
      output: screen
      param:
        - {from: "$(var defaults)"}
        - {from: "$(var config)"}
        - {name: protocol, value: "$(var protocol_file)", type: str}
        - {name: default.protocol, value: "$(var root)/config/protocols/ankle_standard.yaml", type: str}
        - {name: default.subject, value: "$(if $(var simulated) SIM1 X0)", type: str}
        - {name: session, value: "$(var session)", type: str}
        - {name: subject, value: "$(var subject)", type: str}
        - {name: side, value: "$(var side)", type: str}
        - {name: wearer, value: "$(var wearer)", type: str}
        - {name: mass_kg, value: "$(var mass_kg)", type: str}
        - {name: leg_length_m, value: "$(var leg_length_m)", type: str}
        - {name: leg_circumference_m, value: "$(var leg_circumference_m)", type: str}
        - {name: simulated, value: "$(var simulated)"}
        - {name: unattended, value: "$(and $(var enable) $(var simulated))"}
  - node:
      pkg: safety_supervisor
      exec: safety_supervisor
      name: safety_supervisor
      args: --composable
      output: screen
      param:
        - {from: "$(var defaults)"}
        - {from: "$(var config)"}
        - {name: wearer, value: "$(var wearer)", type: str}
        - {name: mass_kg, value: "$(var mass_kg)", type: str}
        - {name: needs_recorder, value: "$(var recording_on false)"}
        # No file can widen these: ±29°, 1.5°/s outside a stretch, and on real hardware a stop button.
        - {name: joints, value: [ankle]}
        - {name: mode, value: position, type: str}
        - {name: default.min_angle_rad, value: [-0.50614]}
        - {name: default.max_angle_rad, value: [0.50614]}
        - {name: widest_angle_rad, value: 0.50615}
        - {name: slow_travel_radps, value: 0.026}
        - {name: stop_button, value: "$(not $(var simulated))"}
  - node:
      if: "$(var simulated)"
      pkg: wearer_sim
      exec: ankle_wearer
      name: ankle_wearer
      args: --composable
      output: screen
      param:
        - {from: "$(var config)"}
        - {name: preset, value: "$(var preset)", type: str}
