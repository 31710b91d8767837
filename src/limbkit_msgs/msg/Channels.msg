# One sample of named signals. A name ends in its unit, such as load_left_n.

std_msgs/Header header

string[] name
float64[] value
