# The safety supervisor's state, sent when it changes.

std_msgs/Header header

string state   # disabled, enabled, fading or fault
string reason  # why it is not enabled
