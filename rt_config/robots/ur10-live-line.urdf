<?xml version="1.0"?>
<!--
  An arm of the UR10's class, with a live-line tool on its flange.

  Dimensions, masses and torque limits are those of the UR10 in ROS-Industrial's ur_description. Each joint is held to
  one turn. The capsules are assumed, and so is the tool: one envelope and mass for all four.
-->
<robot name="ur10-live-line">
  <!-- The mounting face, z up. -->
  <link name="base">
    <collision>
      <geometry><cylinder radius="0.075" length="0.08"/></geometry>
    </collision>
  </link>

  <joint name="shoulder_pan" type="revolute">
    <parent link="base"/>
    <child link="shoulder_link"/>
    <origin xyz="0 0 0.1273" rpy="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.14" upper="3.14" velocity="2.16" effort="330"/>
  </joint>
  <link name="shoulder_link">
    <collision>
      <origin xyz="0 0.05 0" rpy="1.5707963267948966 0 0"/>
      <geometry><capsule radius="0.08" length="0.1"/></geometry>
    </collision>
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="7.778"/>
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
    <collision>
      <origin xyz="0 -0.045 0.306"/>
      <geometry><capsule radius="0.075" length="0.612"/></geometry>
    </collision>
    <inertial>
      <origin xyz="0 0 0.306"/>
      <mass value="12.93"/>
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
    <collision>
      <origin xyz="0 0 0.28615"/>
      <geometry><capsule radius="0.055" length="0.5723"/></geometry>
    </collision>
    <inertial>
      <origin xyz="0 0 0.28615"/>
      <mass value="3.87"/>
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
    <collision>
      <origin xyz="0 0.08 0" rpy="1.5707963267948966 0 0"/>
      <geometry><capsule radius="0.048" length="0.07"/></geometry>
    </collision>
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="1.96"/>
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
    <collision>
      <origin xyz="0 0 0.08"/>
      <geometry><capsule radius="0.048" length="0.07"/></geometry>
    </collision>
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="1.96"/>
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
    <collision>
      <origin xyz="0 0.025 0" rpy="1.5707963267948966 0 0"/>
      <geometry><capsule radius="0.042" length="0.05"/></geometry>
    </collision>
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.202"/>
    </inertial>
  </link>

  <!-- The tool's jaws, 0.35 m beyond the flange: z points away from it, and x lies along the cable. -->
  <joint name="coupling" type="fixed">
    <parent link="wrist_3_link"/>
    <child link="tool"/>
    <origin xyz="0 0.4422 0" rpy="-1.5707963267948966 0 0"/>
  </joint>
  <link name="tool">
    <collision>
      <origin xyz="0 0 -0.175"/>
      <geometry><capsule radius="0.04" length="0.27"/></geometry>
    </collision>
    <inertial>
      <origin xyz="0 0 -0.15"/>
      <mass value="5"/>
    </inertial>
  </link>
</robot>
