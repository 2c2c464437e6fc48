<?xml version="1.0"?>
<!--
  A snake-like line robot: a tail clamp, seven joints that pitch and yaw in turn, and a head clamp.
  Every dimension is assumed. x runs along the robot to its head; the body hangs on the +y side of the wheels.

  Each clamp is four wheels in a Z, drawn open: two lie on the line, and two stand 10 mm off it.
  The frames `tail` and `head` are where a clamp holds the line's axis, at its wheel on joint 1 or 7.

  URDF has no capsule, so each is a cylinder and two spheres, which `capsule` marks as one shape. Inertias are those
  of solid shapes.
-->
<robot name="snake">
  <material name="dark"><color rgba="0.25 0.27 0.3 1"/></material>
  <material name="metal"><color rgba="0.72 0.75 0.78 1"/></material>
  <material name="tool"><color rgba="0.95 0.75 0.15 1"/></material>

  <link name="tail">
    <collision><origin xyz="-0.082 0.05 -0.005" rpy="0 -2.044152369 0"/><geometry><cylinder radius="0.02" length="0.184260685" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.05 0.037"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="-0.164 0.05 -0.047"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="-0.246 0.05 -0.005" rpy="0 -1.097440285 0"/><geometry><cylinder radius="0.02" length="0.184260685" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="-0.164 0.05 -0.047"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="-0.328 0.05 0.037"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="-0.41 0.05 -0.005" rpy="0 -2.044152369 0"/><geometry><cylinder radius="0.02" length="0.184260685" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="-0.328 0.05 0.037"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="-0.492 0.05 -0.047"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <visual><origin xyz="-0.082 0.05 -0.005" rpy="0 -2.044152369 0"/><geometry><cylinder radius="0.02" length="0.184260685"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 0.05 0.037"/><geometry><sphere radius="0.02"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="-0.164 0.05 -0.047"/><geometry><sphere radius="0.02"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="-0.246 0.05 -0.005" rpy="0 -1.097440285 0"/><geometry><cylinder radius="0.02" length="0.184260685"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="-0.164 0.05 -0.047"/><geometry><sphere radius="0.02"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="-0.328 0.05 0.037"/><geometry><sphere radius="0.02"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="-0.41 0.05 -0.005" rpy="0 -2.044152369 0"/><geometry><cylinder radius="0.02" length="0.184260685"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="-0.328 0.05 0.037"/><geometry><sphere radius="0.02"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="-0.492 0.05 -0.047"/><geometry><sphere radius="0.02"/></geometry><material name="tool"/></visual>
    <inertial>
      <origin xyz="-0.246 0.03 0"/><mass value="1.2"/>
      <inertia ixx="0.00114" ixy="0" ixz="-0.000589" iyy="0.0261" iyz="0" izz="0.0252"/>
    </inertial>
  </link>
  <joint name="tail_axles" type="fixed">
    <parent link="tail"/><child link="tail_wheels"/><origin xyz="0 0 0"/>
  </joint>
  <link name="tail_wheels">
    <collision><origin xyz="0 0 0.037" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry></collision>
    <collision><origin xyz="-0.164 0 -0.047" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry></collision>
    <collision><origin xyz="-0.328 0 0.037" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry></collision>
    <collision><origin xyz="-0.492 0 -0.047" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry></collision>
    <visual><origin xyz="0 0 0.037" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry><material name="dark"/></visual>
    <visual><origin xyz="-0.164 0 -0.047" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry><material name="dark"/></visual>
    <visual><origin xyz="-0.328 0 0.037" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry><material name="dark"/></visual>
    <visual><origin xyz="-0.492 0 -0.047" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry><material name="dark"/></visual>
  </link>

  <joint name="joint1" type="revolute">
    <parent link="tail"/><child link="link1"/><origin xyz="0 0 0.037"/>
    <axis xyz="0 1 0"/><limit lower="-2.1" upper="2.1" velocity="0.5" effort="12"/>
  </joint>
  <link name="link1">
    <collision><origin xyz="0.035 0.05 0" rpy="0 1.570796327 0"/><geometry><cylinder radius="0.02" length="0.07" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.05 0"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="0.07 0.05 0"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <visual><origin xyz="0.035 0.05 0" rpy="0 1.570796327 0"/><geometry><cylinder radius="0.02" length="0.07"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.05 0"/><geometry><sphere radius="0.02"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0.07 0.05 0"/><geometry><sphere radius="0.02"/></geometry><material name="metal"/></visual>
    <inertial>
      <origin xyz="0.02 0.02 0"/><mass value="0.25"/>
      <inertia ixx="0.000047" ixy="0" ixz="0" iyy="0.000224" iyz="0" izz="0.000224"/>
    </inertial>
  </link>

  <joint name="joint2" type="revolute">
    <parent link="link1"/><child link="link2"/><origin xyz="0.07 0.05 0"/>
    <axis xyz="0 0 1"/><limit lower="-1.2" upper="1.2" velocity="0.5" effort="12"/>
  </joint>
  <link name="link2">
    <collision><origin xyz="0.055 0 0" rpy="0 1.570796327 0"/><geometry><cylinder radius="0.02" length="0.11" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="0.11 0 0"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <visual><origin xyz="0.055 0 0" rpy="0 1.570796327 0"/><geometry><cylinder radius="0.02" length="0.11"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.02"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0.11 0 0"/><geometry><sphere radius="0.02"/></geometry><material name="metal"/></visual>
    <inertial>
      <origin xyz="0.055 0 0"/><mass value="0.15"/>
      <inertia ixx="0.000029" ixy="0" ixz="0" iyy="0.000251" iyz="0" izz="0.000251"/>
    </inertial>
  </link>

  <joint name="joint3" type="revolute">
    <parent link="link2"/><child link="link3"/><origin xyz="0.11 -0.05 0"/>
    <axis xyz="0 1 0"/><limit lower="-2.1" upper="2.1" velocity="0.5" effort="12"/>
  </joint>
  <link name="link3">
    <collision><origin xyz="0.035 0.05 0" rpy="0 1.570796327 0"/><geometry><cylinder radius="0.02" length="0.07" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.05 0"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="0.07 0.05 0"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0 0" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry></collision>
    <visual><origin xyz="0.035 0.05 0" rpy="0 1.570796327 0"/><geometry><cylinder radius="0.02" length="0.07"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.05 0"/><geometry><sphere radius="0.02"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0.07 0.05 0"/><geometry><sphere radius="0.02"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 0" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry><material name="metal"/></visual>
    <inertial>
      <origin xyz="0.02 0.02 0"/><mass value="0.25"/>
      <inertia ixx="0.000174" ixy="-0.000088" ixz="0" iyy="0.000245" iyz="0" izz="0.000363"/>
    </inertial>
  </link>

  <joint name="joint4" type="revolute">
    <parent link="link3"/><child link="link4"/><origin xyz="0.07 0.05 0"/>
    <axis xyz="0 0 1"/><limit lower="-1.2" upper="1.2" velocity="0.5" effort="12"/>
  </joint>
  <link name="link4">
    <collision><origin xyz="0.055 0 0" rpy="0 1.570796327 0"/><geometry><cylinder radius="0.02" length="0.11" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="0.11 0 0"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <visual><origin xyz="0.055 0 0" rpy="0 1.570796327 0"/><geometry><cylinder radius="0.02" length="0.11"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.02"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0.11 0 0"/><geometry><sphere radius="0.02"/></geometry><material name="metal"/></visual>
    <inertial>
      <origin xyz="0.055 0 0"/><mass value="0.15"/>
      <inertia ixx="0.000029" ixy="0" ixz="0" iyy="0.000251" iyz="0" izz="0.000251"/>
    </inertial>
  </link>

  <joint name="joint5" type="revolute">
    <parent link="link4"/><child link="link5"/><origin xyz="0.11 -0.05 0"/>
    <axis xyz="0 1 0"/><limit lower="-2.1" upper="2.1" velocity="0.5" effort="12"/>
  </joint>
  <link name="link5">
    <collision><origin xyz="0.035 0.05 0" rpy="0 1.570796327 0"/><geometry><cylinder radius="0.02" length="0.07" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.05 0"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="0.07 0.05 0"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0 0" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry></collision>
    <visual><origin xyz="0.035 0.05 0" rpy="0 1.570796327 0"/><geometry><cylinder radius="0.02" length="0.07"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.05 0"/><geometry><sphere radius="0.02"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0.07 0.05 0"/><geometry><sphere radius="0.02"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 0" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry><material name="metal"/></visual>
    <inertial>
      <origin xyz="0.02 0.02 0"/><mass value="0.25"/>
      <inertia ixx="0.000174" ixy="-0.000088" ixz="0" iyy="0.000245" iyz="0" izz="0.000363"/>
    </inertial>
  </link>

  <joint name="joint6" type="revolute">
    <parent link="link5"/><child link="link6"/><origin xyz="0.07 0.05 0"/>
    <axis xyz="0 0 1"/><limit lower="-1.2" upper="1.2" velocity="0.5" effort="12"/>
  </joint>
  <link name="link6">
    <collision><origin xyz="0.055 0 0" rpy="0 1.570796327 0"/><geometry><cylinder radius="0.02" length="0.11" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="0.11 0 0"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <visual><origin xyz="0.055 0 0" rpy="0 1.570796327 0"/><geometry><cylinder radius="0.02" length="0.11"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.02"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0.11 0 0"/><geometry><sphere radius="0.02"/></geometry><material name="metal"/></visual>
    <inertial>
      <origin xyz="0.055 0 0"/><mass value="0.15"/>
      <inertia ixx="0.000029" ixy="0" ixz="0" iyy="0.000251" iyz="0" izz="0.000251"/>
    </inertial>
  </link>

  <joint name="joint7" type="revolute">
    <parent link="link6"/><child link="link7"/><origin xyz="0.11 -0.05 0"/>
    <axis xyz="0 1 0"/><limit lower="-2.1" upper="2.1" velocity="0.5" effort="12"/>
  </joint>
  <link name="link7">
    <collision><origin xyz="0.082 0.05 0.042" rpy="0 1.097440285 0"/><geometry><cylinder radius="0.02" length="0.184260685" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.05 0"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="0.164 0.05 0.084"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="0.246 0.05 0.042" rpy="0 2.044152369 0"/><geometry><cylinder radius="0.02" length="0.184260685" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0.164 0.05 0.084"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="0.328 0.05 0"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="0.41 0.05 0.042" rpy="0 1.097440285 0"/><geometry><cylinder radius="0.02" length="0.184260685" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0.328 0.05 0"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <collision><origin xyz="0.492 0.05 0.084"/><geometry><sphere radius="0.02" capsule="end"/></geometry></collision>
    <visual><origin xyz="0.082 0.05 0.042" rpy="0 1.097440285 0"/><geometry><cylinder radius="0.02" length="0.184260685"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 0.05 0"/><geometry><sphere radius="0.02"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0.164 0.05 0.084"/><geometry><sphere radius="0.02"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0.246 0.05 0.042" rpy="0 2.044152369 0"/><geometry><cylinder radius="0.02" length="0.184260685"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0.164 0.05 0.084"/><geometry><sphere radius="0.02"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0.328 0.05 0"/><geometry><sphere radius="0.02"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0.41 0.05 0.042" rpy="0 1.097440285 0"/><geometry><cylinder radius="0.02" length="0.184260685"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0.328 0.05 0"/><geometry><sphere radius="0.02"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0.492 0.05 0.084"/><geometry><sphere radius="0.02"/></geometry><material name="tool"/></visual>
    <inertial>
      <origin xyz="0.246 0.03 0.037"/><mass value="1.2"/>
      <inertia ixx="0.00114" ixy="0" ixz="-0.000589" iyy="0.0261" iyz="0" izz="0.0252"/>
    </inertial>
  </link>
  <joint name="head_axles" type="fixed">
    <parent link="link7"/><child link="head_wheels"/><origin xyz="0 0 0"/>
  </joint>
  <link name="head_wheels">
    <collision><origin xyz="0 0 0" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry></collision>
    <collision><origin xyz="0.164 0 0.084" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry></collision>
    <collision><origin xyz="0.328 0 0" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry></collision>
    <collision><origin xyz="0.492 0 0.084" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry></collision>
    <visual><origin xyz="0 0 0" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry><material name="dark"/></visual>
    <visual><origin xyz="0.164 0 0.084" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry><material name="dark"/></visual>
    <visual><origin xyz="0.328 0 0" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry><material name="dark"/></visual>
    <visual><origin xyz="0.492 0 0.084" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.024"/></geometry><material name="dark"/></visual>
  </link>
  <joint name="head_seat" type="fixed">
    <parent link="link7"/><child link="head"/><origin xyz="0 0 0.037"/>
  </joint>
  <link name="head"/>
</robot>
