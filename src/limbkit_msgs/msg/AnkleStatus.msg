# What the ankle sequencer is doing, sent twenty times a second.

# Before a protocol: no_range, range (being measured) or ready.
# In one: travel, rest, hold, baseline, move or after; and at its end, done.
string stage

string session          # its folder
uint32 finished         # trials
uint32 trials
string label            # of the trial under way
string instruction      # relax, resist, hold_then_push or hold_then_pull
float64 angle           # rad
float64 torque          # the person's, over their relaxed one, N*m; dorsiflexion positive
float64 target_torque   # to be held before the movement; 0 for none
