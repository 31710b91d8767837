# A heel strike or a toe-off. It is sent once it is certain, so a little after it happened.

std_msgs/Header header  # when it happened, on the strain gauge's clock

bool contact            # true for a heel strike, false for a toe-off
