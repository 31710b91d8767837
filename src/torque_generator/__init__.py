"""Hip assistance torque: table, compensation and walk-ratio control."""
