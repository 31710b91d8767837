# A block of raw EMG.

std_msgs/Header header  # stamp of the first sample

float64 rate            # samples per second
string[] muscles
float64[] samples       # volts: every muscle's first sample, then every muscle's second, and so on
