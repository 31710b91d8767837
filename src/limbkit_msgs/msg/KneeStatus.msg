# What the knee protocol is doing, sent fifty times a second. Flexion is positive.

std_msgs/Header header  # stamp of the encoder sample

# waiting (to be enabled), rest, max_extension, relax, max_flexion, release,
# passive or active (the phases), ending, done.
string stage
string instruction      # for the person
float64 remaining       # of this stage or phase, s
uint8 phase             # 1 to 9, or 0 outside the phases

float64 target          # the angle shown to the person, rad
float64 angle           # the measured one, rad
float64 reference       # the angle that the orthosis pulls towards, rad
float64 stiffness       # N*m/rad
float64 torque          # asked of the orthosis, N*m
