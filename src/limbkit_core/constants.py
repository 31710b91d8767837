"""Numbers that more than one package must agree on."""

GRAVITY = 9.80665  # m/s²
LONGEST_GAP_S = 0.26  # between two samples of a walk; after a longer one, start afresh
