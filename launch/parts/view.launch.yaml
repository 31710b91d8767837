# The viewers alone, for 'limbkit view'.
launch:
  - arg: {name: system, description: "hip, prosthesis, knee, ankle or bench"}
  - set_env: {name: LIMBKIT_END_WITH_PARENT, value: "1"}
  - include: {file: "$(dirname)/viewers.launch.yaml"}
