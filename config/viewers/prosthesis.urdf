<?xml version="1.0"?>
<!-- For display. Only the shank's angle to the vertical is measured, so the thigh stays upright. -->
<robot name="prosthesis">
  <material name="still"><color rgba="0.6 0.6 0.6 1"/></material>
  <material name="moving"><color rgba="0.2 0.5 0.9 1"/></material>
  <link name="pelvis">
    <visual>
      <origin xyz="0 0 -0.21"/>
      <geometry><box size="0.12 0.12 0.42"/></geometry>
      <material name="still"/>
    </visual>
  </link>
  <link name="shank">
    <visual>
      <origin xyz="0 0 -0.21"/>
      <geometry><box size="0.04 0.04 0.42"/></geometry>
      <material name="moving"/>
    </visual>
  </link>
  <joint name="shank" type="revolute">
    <parent link="pelvis"/>
    <child link="shank"/>
    <origin xyz="0 0 -0.44"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-1.6" upper="1.6" effort="0" velocity="20"/>
  </joint>
  <link name="foot">
    <visual>
      <origin xyz="0.07 0 0"/>
      <geometry><box size="0.24 0.08 0.03"/></geometry>
      <material name="moving"/>
    </visual>
  </link>
  <joint name="foot_mount" type="fixed">
    <parent link="shank"/>
    <child link="foot"/>
    <origin xyz="0 0 -0.43"/>
  </joint>
</robot>
