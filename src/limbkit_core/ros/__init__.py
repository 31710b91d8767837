"""The node runtime. Only `environment` can be imported without ROS."""
