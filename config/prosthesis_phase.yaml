# Parameters of prosthesis_phase, at their defaults. Copy this file and pass it as config:=FILE.
# docs/parameters.md lists them all.
shank_phase:
  ros__parameters:
    harmonics: 4  # Xu uses 25, which costs more and is no more accurate here

prosthesis_wearer:
  ros__parameters:
    side: left
