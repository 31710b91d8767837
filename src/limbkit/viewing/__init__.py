"""What RViz and rqt show, on the robot or on another computer."""
