"""The gait systems offline: the nodes' classes, fed from a recording."""
