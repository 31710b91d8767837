# limbkit demo: the simulated wearer's own walk ratio is 6.2, so this target makes the controller work.
walk_ratio:
  ros__parameters:
    target: 6.9
