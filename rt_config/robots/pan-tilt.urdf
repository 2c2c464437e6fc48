<?xml version="1.0"?>
<!-- A camera on two drives whose axes cross. The profile's [mount] limits them further. Its shapes and masses are
     assumed, and only for other programs. -->
<robot name="pan-tilt">
  <material name="dark"><color rgba="0.25 0.27 0.3 1"/></material>
  <material name="metal"><color rgba="0.72 0.75 0.78 1"/></material>
  <material name="tool"><color rgba="0.95 0.75 0.15 1"/></material>

  <!-- The pivot: x forward, z up. -->
  <link name="base">
    <visual><origin xyz="0 0 -0.11"/><geometry><cylinder radius="0.06" length="0.06"/></geometry><material name="dark"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0 -0.11"/><mass value="0.68"/>
      <inertia ixx="0.000816" ixy="0" ixz="0" iyy="0.000816" iyz="0" izz="0.00122"/>
    </inertial>
  </link>

  <joint name="pan" type="revolute">
    <parent link="base"/>
    <child link="yoke"/>
    <axis xyz="0 0 -1"/>
    <limit lower="-3.1416" upper="3.1416" velocity="1.25" effort="20"/>
  </joint>
  <link name="yoke">
    <visual><origin xyz="0 0 -0.06"/><geometry><box size="0.05 0.14 0.04"/></geometry><material name="metal"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0 -0.06"/><mass value="0.28"/>
      <inertia ixx="0.000495" ixy="0" ixz="0" iyy="0.000096" iyz="0" izz="0.000516"/>
    </inertial>
  </link>

  <joint name="tilt" type="revolute">
    <parent link="yoke"/>
    <child link="camera"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-1.5708" upper="1.5708" velocity="1.25" effort="20"/>
  </joint>
  <link name="camera">
    <visual><origin xyz="0.02 0 0"/><geometry><box size="0.16 0.08 0.07"/></geometry><material name="tool"/></visual>
    <inertial assumed="true">
      <origin xyz="0.02 0 0"/><mass value="0.9"/>
      <inertia ixx="0.000848" ixy="0" ixz="0" iyy="0.00229" iyz="0" izz="0.0024"/>
    </inertial>
  </link>
</robot>
