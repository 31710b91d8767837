# The walk-ratio controller's state, one message for each Terrain message.

std_msgs/Header header

float64 shift       # cycles, added to the phase: negative delays the torque
float64 walk_ratio  # step length in mm over steps per minute; NaN when not walking
float64 target      # same unit; NaN when there is none
