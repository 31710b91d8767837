<?xml version="1.0"?>
<!-- For display: a seated person's leg. The pedal turns about -y, so that dorsiflexion is positive. -->
<robot name="ankle_manipulator">
  <material name="still"><color rgba="0.6 0.6 0.6 1"/></material>
  <material name="moving"><color rgba="0.2 0.5 0.9 1"/></material>
  <link name="pelvis">
    <visual>
      <origin xyz="-0.21 0 0"/>
      <geometry><box size="0.42 0.12 0.12"/></geometry>
      <material name="still"/>
    </visual>
  </link>
  <link name="shank">
    <visual>
      <origin xyz="0 0 -0.21"/>
      <geometry><box size="0.07 0.07 0.42"/></geometry>
      <material name="still"/>
    </visual>
  </link>
  <joint name="shank_mount" type="fixed">
    <parent link="pelvis"/>
    <child link="shank"/>
    <origin xyz="0 0 0"/>
  </joint>
  <link name="pedal">
    <visual>
      <origin xyz="0.08 0 -0.05"/>
      <geometry><box size="0.28 0.12 0.02"/></geometry>
      <material name="moving"/>
    </visual>
  </link>
  <joint name="ankle" type="revolute">
    <parent link="shank"/>
    <child link="pedal"/>
    <origin xyz="0 0 -0.43"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-0.506" upper="0.506" effort="30" velocity="10"/>
  </joint>
</robot>
