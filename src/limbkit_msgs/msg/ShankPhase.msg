# Gait phase of one leg from its shank angle and heel strikes, one message for each IMU sample.

std_msgs/Header header  # stamp of the IMU sample; frame_id is shank_left or shank_right

bool locked             # the wearer is walking and the phase can be trusted
float64 cadence         # steps per second; NaN unless locked
float64 phase           # [0, 1) from heel strike
float64 angle           # shank to the vertical, positive with the foot ahead, rad
float64 learned         # the oscillator's estimate of that angle, rad
