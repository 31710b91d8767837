"""The node runtime. `ending`, `environment` and `scheduling` can be imported without ROS."""
