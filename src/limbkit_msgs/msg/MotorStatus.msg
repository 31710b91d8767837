# The health of motors, sent ten times a second and at once when a fault appears.

std_msgs/Header header

string[] name          # joints
float64[] temperature  # degrees Celsius; NaN where the motor does not tell
string[] fault         # empty when all is well
