# Gait phase from the hip angles, one message for each encoder sample.
# The fields of a leg that is not measured are NaN.

std_msgs/Header header      # stamp of the encoder sample

bool locked                 # the wearer is walking and the phases can be trusted
float64 cadence             # steps per second; NaN unless locked

float64 phase_left          # [0, 1) from that leg's heel strike
float64 phase_right
float64 angle_left          # measured hip flexion, rad
float64 angle_right
float64 learned_left        # the oscillator's estimate of that angle, rad
float64 learned_right
float64 velocity_left       # from the kernel filter, rad/s
float64 velocity_right
float64 acceleration_left   # from the kernel filter, rad/s^2
float64 acceleration_right
