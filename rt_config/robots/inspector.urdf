<?xml version="1.0"?>
<!--
  The seven-joint inspection robot of Wang, "Simulation Analysis of Obstacle Crossing Stability for Transmission
  Line Inspection Robot". The body's length and the speeds are the paper's; the shapes, the joints' ranges and the
  turntable's place are assumed. Both ends are alike. An effort of 0 is one that is not known.

  A claw's frame is on the axis of the line that it grips, with x forward and z up. The claw is drawn open:
  a wheel over the line, a jaw under it, and a back on the +y side, where the arms hang.

  URDF has no capsule, so each is a cylinder and two spheres, which `capsule` marks as one shape. Inertias are those
  of solid shapes. An `assumed` mass is that of as much water, and only for other programs.
-->
<robot name="inspector">
  <material name="dark"><color rgba="0.25 0.27 0.3 1"/></material>
  <material name="metal"><color rgba="0.72 0.75 0.78 1"/></material>
  <material name="tool"><color rgba="0.95 0.75 0.15 1"/></material>

  <link name="rear_claw">
    <collision><origin xyz="0 0.05 -0.0095"/><geometry><cylinder radius="0.01" length="0.113" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.05 -0.066"/><geometry><sphere radius="0.01" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0.05 0.047"/><geometry><sphere radius="0.01" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0.015 -0.066" rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.01" length="0.07" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.05 -0.066"/><geometry><sphere radius="0.01" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 -0.02 -0.066"/><geometry><sphere radius="0.01" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0.05 -0.0095"/><geometry><cylinder radius="0.01" length="0.113"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 0.05 -0.066"/><geometry><sphere radius="0.01"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 0.05 0.047"/><geometry><sphere radius="0.01"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 0.015 -0.066" rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.01" length="0.07"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 0.05 -0.066"/><geometry><sphere radius="0.01"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 -0.02 -0.066"/><geometry><sphere radius="0.01"/></geometry><material name="tool"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0.0361 -0.032"/><mass value="0.066"/>
      <inertia ixx="0.00014" ixy="0" ixz="0" iyy="0.000106" iyz="-0.000031" izz="0.000037"/>
    </inertial>
  </link>
  <joint name="rear_axle" type="fixed">
    <parent link="rear_claw"/><child link="rear_wheel"/>
  </joint>
  <link name="rear_wheel">
    <collision><origin xyz="0 0 0.047" rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.035" length="0.04"/></geometry></collision>
    <visual><origin xyz="0 0 0.047" rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.035" length="0.04"/></geometry><material name="dark"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0 0.047"/><mass value="0.15"/>
      <inertia ixx="0.000066" ixy="0" ixz="0" iyy="0.000092" iyz="0" izz="0.000066"/>
    </inertial>
  </link>

  <joint name="theta1" type="revolute">
    <parent link="rear_claw"/><child link="arm1_sleeve"/>
    <axis xyz="0 -1 0"/><limit effort="0" lower="-0.5" upper="1.25" velocity="0.4712389"/>
  </joint>
  <link name="arm1_sleeve">
    <collision><origin xyz="0 0.085 -0.18"/><geometry><cylinder radius="0.018" length="0.36" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.085 -0.36"/><geometry><sphere radius="0.018" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0.085 0"/><geometry><sphere radius="0.018" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0.085 -0.18"/><geometry><cylinder radius="0.018" length="0.36"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.085 -0.36"/><geometry><sphere radius="0.018"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.085 0"/><geometry><sphere radius="0.018"/></geometry><material name="metal"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0.085 -0.18"/><mass value="0.39"/>
      <inertia ixx="0.00483" ixy="0" ixz="0" iyy="0.00483" iyz="0" izz="0.000062"/>
    </inertial>
  </link>
  <joint name="d2" type="prismatic">
    <parent link="arm1_sleeve"/><child link="arm1_rod"/>
    <axis xyz="0 0 -1"/><limit effort="0" lower="0.45" upper="0.72" velocity="0.017"/>
  </joint>
  <link name="arm1_rod">
    <collision><origin xyz="0 0.085 0.18"/><geometry><cylinder radius="0.018" length="0.36" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.085 0"/><geometry><sphere radius="0.018" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0.085 0.36"/><geometry><sphere radius="0.018" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0.085 0.18"/><geometry><cylinder radius="0.018" length="0.36"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.085 0"/><geometry><sphere radius="0.018"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.085 0.36"/><geometry><sphere radius="0.018"/></geometry><material name="metal"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0.085 0.18"/><mass value="0.39"/>
      <inertia ixx="0.00483" ixy="0" ixz="0" iyy="0.00483" iyz="0" izz="0.000062"/>
    </inertial>
  </link>
  <joint name="theta3" type="revolute">
    <parent link="arm1_rod"/><child link="rear_body"/>
    <axis xyz="0 -1 0"/><limit effort="0" lower="-1.25" upper="0.1" velocity="0.2094395"/>
  </joint>
  <link name="rear_body">
    <collision><origin xyz="0.0665 0.04 0" rpy="0 1.5707963268 0"/><geometry><cylinder radius="0.05" length="0.133" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.04 0"/><geometry><sphere radius="0.05" capsule="end"/></geometry></collision>
    <collision><origin xyz="0.133 0.04 0"/><geometry><sphere radius="0.05" capsule="end"/></geometry></collision>
    <visual><origin xyz="0.0665 0.04 0" rpy="0 1.5707963268 0"/><geometry><cylinder radius="0.05" length="0.133"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.04 0"/><geometry><sphere radius="0.05"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0.133 0.04 0"/><geometry><sphere radius="0.05"/></geometry><material name="metal"/></visual>
    <inertial assumed="true">
      <origin xyz="0.0665 0.04 0"/><mass value="1.6"/>
      <inertia ixx="0.00187" ixy="0" ixz="0" iyy="0.00647" iyz="0" izz="0.00647"/>
    </inertial>
  </link>

  <joint name="theta4" type="revolute">
    <parent link="rear_body"/><child link="front_body"/><origin xyz="0.133 0 0"/>
    <axis xyz="0 0 1"/><limit effort="0" lower="-0.1" upper="1.05" velocity="0.2094395"/>
  </joint>
  <link name="front_body">
    <collision><origin xyz="0.0665 0.04 0" rpy="0 1.5707963268 0"/><geometry><cylinder radius="0.05" length="0.133" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.04 0"/><geometry><sphere radius="0.05" capsule="end"/></geometry></collision>
    <collision><origin xyz="0.133 0.04 0"/><geometry><sphere radius="0.05" capsule="end"/></geometry></collision>
    <visual><origin xyz="0.0665 0.04 0" rpy="0 1.5707963268 0"/><geometry><cylinder radius="0.05" length="0.133"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.04 0"/><geometry><sphere radius="0.05"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0.133 0.04 0"/><geometry><sphere radius="0.05"/></geometry><material name="metal"/></visual>
    <inertial assumed="true">
      <origin xyz="0.0665 0.04 0"/><mass value="1.6"/>
      <inertia ixx="0.00187" ixy="0" ixz="0" iyy="0.00647" iyz="0" izz="0.00647"/>
    </inertial>
  </link>

  <joint name="theta5" type="revolute">
    <parent link="front_body"/><child link="arm2_rod"/><origin xyz="0.133 0 0"/>
    <axis xyz="0 -1 0"/><limit effort="0" lower="-1.25" upper="0.1" velocity="0.2094395"/>
  </joint>
  <link name="arm2_rod">
    <collision><origin xyz="0 0.085 0.18"/><geometry><cylinder radius="0.018" length="0.36" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.085 0"/><geometry><sphere radius="0.018" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0.085 0.36"/><geometry><sphere radius="0.018" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0.085 0.18"/><geometry><cylinder radius="0.018" length="0.36"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.085 0"/><geometry><sphere radius="0.018"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.085 0.36"/><geometry><sphere radius="0.018"/></geometry><material name="metal"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0.085 0.18"/><mass value="0.39"/>
      <inertia ixx="0.00483" ixy="0" ixz="0" iyy="0.00483" iyz="0" izz="0.000062"/>
    </inertial>
  </link>
  <joint name="d6" type="prismatic">
    <parent link="arm2_rod"/><child link="arm2_sleeve"/>
    <axis xyz="0 0 1"/><limit effort="0" lower="0.45" upper="0.72" velocity="0.017"/>
  </joint>
  <link name="arm2_sleeve">
    <collision><origin xyz="0 0.085 -0.18"/><geometry><cylinder radius="0.018" length="0.36" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.085 -0.36"/><geometry><sphere radius="0.018" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0.085 0"/><geometry><sphere radius="0.018" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0.085 -0.18"/><geometry><cylinder radius="0.018" length="0.36"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.085 -0.36"/><geometry><sphere radius="0.018"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.085 0"/><geometry><sphere radius="0.018"/></geometry><material name="metal"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0.085 -0.18"/><mass value="0.39"/>
      <inertia ixx="0.00483" ixy="0" ixz="0" iyy="0.00483" iyz="0" izz="0.000062"/>
    </inertial>
  </link>
  <joint name="theta7" type="revolute">
    <parent link="arm2_sleeve"/><child link="front_claw"/><origin rpy="0 3.141592653589793 0"/>
    <axis xyz="0 -1 0"/><limit effort="0" lower="2.6415927" upper="4.3915927" velocity="0.4712389"/>
  </joint>
  <link name="front_claw">
    <collision><origin xyz="0 0.05 -0.0095"/><geometry><cylinder radius="0.01" length="0.113" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.05 -0.066"/><geometry><sphere radius="0.01" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0.05 0.047"/><geometry><sphere radius="0.01" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0.015 -0.066" rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.01" length="0.07" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.05 -0.066"/><geometry><sphere radius="0.01" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 -0.02 -0.066"/><geometry><sphere radius="0.01" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0.05 -0.0095"/><geometry><cylinder radius="0.01" length="0.113"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 0.05 -0.066"/><geometry><sphere radius="0.01"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 0.05 0.047"/><geometry><sphere radius="0.01"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 0.015 -0.066" rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.01" length="0.07"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 0.05 -0.066"/><geometry><sphere radius="0.01"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 -0.02 -0.066"/><geometry><sphere radius="0.01"/></geometry><material name="tool"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0.0361 -0.032"/><mass value="0.066"/>
      <inertia ixx="0.00014" ixy="0" ixz="0" iyy="0.000106" iyz="-0.000031" izz="0.000037"/>
    </inertial>
  </link>
  <joint name="front_axle" type="fixed">
    <parent link="front_claw"/><child link="front_wheel"/>
  </joint>
  <link name="front_wheel">
    <collision><origin xyz="0 0 0.047" rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.035" length="0.04"/></geometry></collision>
    <visual><origin xyz="0 0 0.047" rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.035" length="0.04"/></geometry><material name="dark"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0 0.047"/><mass value="0.15"/>
      <inertia ixx="0.000066" ixy="0" ixz="0" iyy="0.000092" iyz="0" izz="0.000066"/>
    </inertial>
  </link>
</robot>
