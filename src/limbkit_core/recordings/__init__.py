"""Reading and writing recordings. Nothing here needs ROS."""
