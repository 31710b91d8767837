"""Studies on the neuromuscular walker, with the robot's own controller in the loop."""
