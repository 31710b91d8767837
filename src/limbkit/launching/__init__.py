"""Running launch files, with ROS's own launch or without it."""
