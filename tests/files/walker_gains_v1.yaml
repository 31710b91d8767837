format_version: 1
sol_force: [1.25, 0, 0, 0, 0]
lean: [0.1, 0.05, -0.02, 0.03, -0.01]
