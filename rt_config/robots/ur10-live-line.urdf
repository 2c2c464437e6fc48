<?xml version="1.0"?>
<!--
  An arm of the UR10's class, with a live-line tool on its flange.

  Dimensions, masses and torque limits are those of the UR10 in ROS-Industrial's ur_description. Each joint is held to
  one turn. The capsules are assumed, and so is the tool: one envelope and mass for all four.

  URDF has no capsule, so each is a cylinder and two spheres, which `capsule` marks as one shape. Inertias are those
  of solid shapes. An `assumed` mass is that of as much water, and only for other programs.
-->
<robot name="ur10-live-line">
  <material name="dark"><color rgba="0.25 0.27 0.3 1"/></material>
  <material name="metal"><color rgba="0.72 0.75 0.78 1"/></material>
  <material name="tool"><color rgba="0.95 0.75 0.15 1"/></material>

  <!-- The mounting face, z up. -->
  <link name="base">
    <collision><geometry><cylinder radius="0.075" length="0.08"/></geometry></collision>
    <visual><geometry><cylinder radius="0.075" length="0.08"/></geometry><material name="dark"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0 0"/><mass value="1.4"/>
      <inertia ixx="0.00272" ixy="0" ixz="0" iyy="0.00272" iyz="0" izz="0.00394"/>
    </inertial>
  </link>

  <joint name="shoulder_pan" type="revolute">
    <parent link="base"/>
    <child link="shoulder_link"/>
    <origin xyz="0 0 0.1273" rpy="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.14" upper="3.14" velocity="2.16" effort="330"/>
  </joint>
  <link name="shoulder_link">
    <collision><origin xyz="0 0.05 0" rpy="1.5707963267948966 0 0"/><geometry><cylinder radius="0.08" length="0.1" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.1 0"/><geometry><sphere radius="0.08" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.08" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0.05 0" rpy="1.5707963267948966 0 0"/><geometry><cylinder radius="0.08" length="0.1"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.1 0"/><geometry><sphere radius="0.08"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.08"/></geometry><material name="metal"/></visual>
    <inertial>
      <origin xyz="0 0 0"/><mass value="7.778"/>
      <inertia ixx="0.0415" ixy="0" ixz="0" iyy="0.0223" iyz="0" izz="0.0415"/>
    </inertial>
  </link>

  <joint name="shoulder_lift" type="revolute">
    <parent link="shoulder_link"/>
    <child link="upper_arm_link"/>
    <origin xyz="0 0.220941 0" rpy="0 1.5707963267948966 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-3.14" upper="3.14" velocity="2.16" effort="330"/>
  </joint>
  <link name="upper_arm_link">
    <collision><origin xyz="0 -0.045 0.306"/><geometry><cylinder radius="0.075" length="0.612" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 -0.045 0"/><geometry><sphere radius="0.075" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 -0.045 0.612"/><geometry><sphere radius="0.075" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 -0.045 0.306"/><geometry><cylinder radius="0.075" length="0.612"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 -0.045 0"/><geometry><sphere radius="0.075"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 -0.045 0.612"/><geometry><sphere radius="0.075"/></geometry><material name="metal"/></visual>
    <inertial>
      <origin xyz="0 0 0.306"/><mass value="12.93"/>
      <inertia ixx="0.568" ixy="0" ixz="0" iyy="0.568" iyz="0" izz="0.0353"/>
    </inertial>
  </link>

  <joint name="elbow" type="revolute">
    <parent link="upper_arm_link"/>
    <child link="forearm_link"/>
    <origin xyz="0 -0.1719 0.612" rpy="0 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-3.14" upper="3.14" velocity="3.15" effort="150"/>
  </joint>
  <link name="forearm_link">
    <collision><origin xyz="0 0 0.28615"/><geometry><cylinder radius="0.055" length="0.5723" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.055" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0 0.5723"/><geometry><sphere radius="0.055" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0 0.28615"/><geometry><cylinder radius="0.055" length="0.5723"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.055"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 0.5723"/><geometry><sphere radius="0.055"/></geometry><material name="metal"/></visual>
    <inertial>
      <origin xyz="0 0 0.28615"/><mass value="3.87"/>
      <inertia ixx="0.138" ixy="0" ixz="0" iyy="0.138" iyz="0" izz="0.00572"/>
    </inertial>
  </link>

  <joint name="wrist_1" type="revolute">
    <parent link="forearm_link"/>
    <child link="wrist_1_link"/>
    <origin xyz="0 0 0.5723" rpy="0 1.5707963267948966 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-3.14" upper="3.14" velocity="3.2" effort="54"/>
  </joint>
  <link name="wrist_1_link">
    <collision><origin xyz="0 0.08 0" rpy="1.5707963267948966 0 0"/><geometry><cylinder radius="0.048" length="0.07" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.115 0"/><geometry><sphere radius="0.048" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0.045 0"/><geometry><sphere radius="0.048" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0.08 0" rpy="1.5707963267948966 0 0"/><geometry><cylinder radius="0.048" length="0.07"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.115 0"/><geometry><sphere radius="0.048"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.045 0"/><geometry><sphere radius="0.048"/></geometry><material name="metal"/></visual>
    <inertial>
      <origin xyz="0 0 0"/><mass value="1.96"/>
      <inertia ixx="0.0042" ixy="0" ixz="0" iyy="0.00204" iyz="0" izz="0.0042"/>
    </inertial>
  </link>

  <joint name="wrist_2" type="revolute">
    <parent link="wrist_1_link"/>
    <child link="wrist_2_link"/>
    <origin xyz="0 0.1149 0" rpy="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.14" upper="3.14" velocity="3.2" effort="54"/>
  </joint>
  <link name="wrist_2_link">
    <collision><origin xyz="0 0 0.08"/><geometry><cylinder radius="0.048" length="0.07" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0 0.045"/><geometry><sphere radius="0.048" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0 0.115"/><geometry><sphere radius="0.048" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0 0.08"/><geometry><cylinder radius="0.048" length="0.07"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 0.045"/><geometry><sphere radius="0.048"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 0.115"/><geometry><sphere radius="0.048"/></geometry><material name="metal"/></visual>
    <inertial>
      <origin xyz="0 0 0"/><mass value="1.96"/>
      <inertia ixx="0.0042" ixy="0" ixz="0" iyy="0.0042" iyz="0" izz="0.00204"/>
    </inertial>
  </link>

  <joint name="wrist_3" type="revolute">
    <parent link="wrist_2_link"/>
    <child link="wrist_3_link"/>
    <origin xyz="0 0 0.1157" rpy="0 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-3.14" upper="3.14" velocity="3.2" effort="54"/>
  </joint>
  <link name="wrist_3_link">
    <collision><origin xyz="0 0.025 0" rpy="1.5707963267948966 0 0"/><geometry><cylinder radius="0.042" length="0.05" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.05 0"/><geometry><sphere radius="0.042" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.042" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0.025 0" rpy="1.5707963267948966 0 0"/><geometry><cylinder radius="0.042" length="0.05"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.05 0"/><geometry><sphere radius="0.042"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.042"/></geometry><material name="metal"/></visual>
    <inertial>
      <origin xyz="0 0 0"/><mass value="0.202"/>
      <inertia ixx="0.000288" ixy="0" ixz="0" iyy="0.000159" iyz="0" izz="0.000288"/>
    </inertial>
  </link>

  <!-- The tool's jaws, 0.35 m beyond the flange: z points away from it, and x lies along the cable. -->
  <joint name="coupling" type="fixed">
    <parent link="wrist_3_link"/>
    <child link="tool"/>
    <origin xyz="0 0.4422 0" rpy="-1.5707963267948966 0 0"/>
  </joint>
  <link name="tool">
    <collision><origin xyz="0 0 -0.175"/><geometry><cylinder radius="0.04" length="0.27" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0 -0.31"/><geometry><sphere radius="0.04" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0 -0.04"/><geometry><sphere radius="0.04" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0 -0.175"/><geometry><cylinder radius="0.04" length="0.27"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 0 -0.31"/><geometry><sphere radius="0.04"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 0 -0.04"/><geometry><sphere radius="0.04"/></geometry><material name="tool"/></visual>
    <inertial>
      <origin xyz="0 0 -0.15"/><mass value="5"/>
      <inertia ixx="0.0459" ixy="0" ixz="0" iyy="0.0459" iyz="0" izz="0.00387"/>
    </inertial>
  </link>
</robot>
