<?xml version="1.0"?>
<!-- For display: a seated person's leg. The knee turns about +y, so that flexion is positive. -->
<robot name="knee_orthosis">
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
      <origin xyz="0.21 0 0"/>
      <geometry><box size="0.42 0.07 0.07"/></geometry>
      <material name="moving"/>
    </visual>
  </link>
  <joint name="knee" type="revolute">
    <parent link="pelvis"/>
    <child link="shank"/>
    <origin xyz="0 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.1" upper="2.1" effort="30" velocity="10"/>
  </joint>
  <link name="foot">
    <visual>
      <origin xyz="0 0 0.07"/>
      <geometry><box size="0.04 0.08 0.24"/></geometry>
      <material name="moving"/>
    </visual>
  </link>
  <joint name="foot_mount" type="fixed">
    <parent link="shank"/>
    <child link="foot"/>
    <origin xyz="0.43 0 0"/>
  </joint>
</robot>
