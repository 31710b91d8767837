"""Models from a short history of EMG and joint angles to knee torque."""
