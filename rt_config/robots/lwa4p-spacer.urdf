<?xml version="1.0"?>
<!--
  A Schunk LWA 4P on a stand, carrying the spacer tool.

  The arm's dimensions and limits are those of Fraunhofer IPA's schunk_description, with an exact spherical wrist.
  A link's capsules enclose that package's mesh. The stand, the tool, the magnetometers and the spacer are assumed.

  URDF has no capsule, so each is a cylinder and two spheres, which `capsule` marks as one shape. Inertias are those
  of solid shapes. An `assumed` mass is that of as much water, and only for other programs.
-->
<robot name="lwa4p-spacer">
  <material name="dark"><color rgba="0.25 0.27 0.3 1"/></material>
  <material name="metal"><color rgba="0.72 0.75 0.78 1"/></material>
  <material name="tool"><color rgba="0.95 0.75 0.15 1"/></material>

  <!-- The centre of the shoulder, z up. -->
  <link name="base"/>

  <joint name="stand_mount" type="fixed">
    <parent link="base"/>
    <child link="stand"/>
    <origin xyz="0 0 -0.1"/>
  </joint>
  <link name="stand">
    <collision><origin xyz="0 0 -0.4"/><geometry><cylinder radius="0.06" length="0.8"/></geometry></collision>
    <visual><origin xyz="0 0 -0.4"/><geometry><cylinder radius="0.06" length="0.8"/></geometry><material name="dark"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0 -0.4"/><mass value="9"/>
      <inertia ixx="0.488" ixy="0" ixz="0" iyy="0.488" iyz="0" izz="0.0162"/>
    </inertial>
  </link>

  <joint name="lwa4p_joint1" type="revolute">
    <parent link="base"/>
    <child link="lwa4p_link1"/>
    <origin xyz="0 0 0" rpy="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.947" upper="2.947" velocity="1.25" effort="370"/>
  </joint>
  <link name="lwa4p_link1">
    <collision><origin xyz="0 -0.0105 -0.0105" rpy="-0.785398163 3.141592654 0"/><geometry><cylinder radius="0.088" length="0.029698485" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 -0.021 0"/><geometry><sphere radius="0.088" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0 -0.021"/><geometry><sphere radius="0.088" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 -0.0105 -0.0105" rpy="-0.785398163 3.141592654 0"/><geometry><cylinder radius="0.088" length="0.029698485"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 -0.021 0"/><geometry><sphere radius="0.088"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 -0.021"/><geometry><sphere radius="0.088"/></geometry><material name="metal"/></visual>
    <inertial assumed="true">
      <origin xyz="0 -0.0105 -0.0105"/><mass value="3.6"/>
      <inertia ixx="0.0138" ixy="0" ixz="0" iyy="0.0128" iyz="0.00105" izz="0.0128"/>
    </inertial>
  </link>

  <joint name="lwa4p_joint2" type="revolute">
    <parent link="lwa4p_link1"/>
    <child link="lwa4p_link2"/>
    <origin xyz="0 0 0" rpy="1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.947" upper="2.947" velocity="1.25" effort="370"/>
  </joint>
  <link name="lwa4p_link2">
    <collision><origin xyz="0 0.175 0.091" rpy="-1.570796327 0 0"/><geometry><cylinder radius="0.061" length="0.35" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0 0.091"/><geometry><sphere radius="0.061" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0.35 0.091"/><geometry><sphere radius="0.061" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0.175 0.091" rpy="-1.570796327 0 0"/><geometry><cylinder radius="0.061" length="0.35"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 0.091"/><geometry><sphere radius="0.061"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.35 0.091"/><geometry><sphere radius="0.061"/></geometry><material name="metal"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0.175 0.091"/><mass value="5"/>
      <inertia ixx="0.083" ixy="0" ixz="0" iyy="0.00895" iyz="0" izz="0.083"/>
    </inertial>
  </link>

  <joint name="lwa4p_joint3" type="revolute">
    <parent link="lwa4p_link2"/>
    <child link="lwa4p_link3"/>
    <origin xyz="0 0.35 0" rpy="0 3.141592653589793 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.694" upper="2.694" velocity="1.25" effort="176"/>
  </joint>
  <link name="lwa4p_link3">
    <collision><origin xyz="0 0.0105 -0.0105" rpy="0.785398163 3.141592654 0"/><geometry><cylinder radius="0.088" length="0.029698485" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0.021 0"/><geometry><sphere radius="0.088" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0 -0.021"/><geometry><sphere radius="0.088" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0.0105 -0.0105" rpy="0.785398163 3.141592654 0"/><geometry><cylinder radius="0.088" length="0.029698485"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0.021 0"/><geometry><sphere radius="0.088"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 -0.021"/><geometry><sphere radius="0.088"/></geometry><material name="metal"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0.0105 -0.0105"/><mass value="3.6"/>
      <inertia ixx="0.0138" ixy="0" ixz="0" iyy="0.0128" iyz="-0.00105" izz="0.0128"/>
    </inertial>
  </link>

  <joint name="lwa4p_joint4" type="revolute">
    <parent link="lwa4p_link3"/>
    <child link="lwa4p_link4"/>
    <origin xyz="0 0 0" rpy="-1.5707963267948966 3.141592653589793 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.947" upper="2.947" velocity="1.25" effort="176"/>
  </joint>
  <link name="lwa4p_link4">
    <!-- Two capsules: a single one would touch the upper arm once the elbow bends by 1.96 rad. -->
    <collision><origin xyz="0 -0.0227 0.1044" rpy="0.821911608 0 0"/><geometry><cylinder radius="0.0554" length="0.061983869" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0 0.0833"/><geometry><sphere radius="0.0554" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 -0.0454 0.1255"/><geometry><sphere radius="0.0554" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 -0.06115 0.24545" rpy="0.167769723 0 0"/><geometry><cylinder radius="0.0432" length="0.119173235" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 -0.0512 0.1867"/><geometry><sphere radius="0.0432" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 -0.0711 0.3042"/><geometry><sphere radius="0.0432" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 -0.0227 0.1044" rpy="0.821911608 0 0"/><geometry><cylinder radius="0.0554" length="0.061983869"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 0.0833"/><geometry><sphere radius="0.0554"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 -0.0454 0.1255"/><geometry><sphere radius="0.0554"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 -0.06115 0.24545" rpy="0.167769723 0 0"/><geometry><cylinder radius="0.0432" length="0.119173235"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 -0.0512 0.1867"/><geometry><sphere radius="0.0432"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 -0.0711 0.3042"/><geometry><sphere radius="0.0432"/></geometry><material name="metal"/></visual>
    <inertial assumed="true">
      <origin xyz="0 -0.0397 0.1667"/><mass value="2.3"/>
      <inertia ixx="0.0184" ixy="0" ixz="0" iyy="0.0168" iyz="0.00411" izz="0.00425"/>
    </inertial>
  </link>

  <joint name="lwa4p_joint5" type="revolute">
    <parent link="lwa4p_link4"/>
    <child link="lwa4p_link5"/>
    <origin xyz="0 0 0.305" rpy="1.5707963267948966 0 3.141592653589793"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.947" upper="2.947" velocity="1.25" effort="41.6"/>
  </joint>
  <link name="lwa4p_link5">
    <collision><origin xyz="0 0 -0.0135" rpy="0 0 0"/><geometry><cylinder radius="0.058" length="0.027" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 0 -0.027"/><geometry><sphere radius="0.058" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.058" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0 -0.0135" rpy="0 0 0"/><geometry><cylinder radius="0.058" length="0.027"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 -0.027"/><geometry><sphere radius="0.058"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.058"/></geometry><material name="metal"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0 -0.0135"/><mass value="1.1"/>
      <inertia ixx="0.00198" ixy="0" ixz="0" iyy="0.00198" iyz="0" izz="0.00158"/>
    </inertial>
  </link>

  <joint name="lwa4p_joint6" type="revolute">
    <parent link="lwa4p_link5"/>
    <child link="lwa4p_link6"/>
    <origin xyz="0 0 0" rpy="-1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.947" upper="2.947" velocity="1.25" effort="20.1"/>
  </joint>
  <link name="lwa4p_link6">
    <collision><origin xyz="0 0 0.054"/><geometry><sphere radius="0.044"/></geometry></collision>
    <visual><origin xyz="0 0 0.054"/><geometry><sphere radius="0.044"/></geometry><material name="metal"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0 0.054"/><mass value="0.36"/>
      <inertia ixx="0.000279" ixy="0" ixz="0" iyy="0.000279" iyz="0" izz="0.000279"/>
    </inertial>
  </link>

  <!-- The tool frame: y is the long axis. -->
  <joint name="tool_mount" type="fixed">
    <parent link="lwa4p_link6"/>
    <child link="tool"/>
    <origin xyz="0 0 0.1"/>
  </joint>
  <link name="tool">
    <collision><origin xyz="0 0 -0.01" rpy="-1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.6" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 -0.3 -0.01"/><geometry><sphere radius="0.025" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0.3 -0.01"/><geometry><sphere radius="0.025" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0 -0.01" rpy="-1.570796327 0 0"/><geometry><cylinder radius="0.025" length="0.6"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 -0.3 -0.01"/><geometry><sphere radius="0.025"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 0.3 -0.01"/><geometry><sphere radius="0.025"/></geometry><material name="tool"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0 -0.01"/><mass value="1.2"/>
      <inertia ixx="0.0403" ixy="0" ixz="0" iyy="0.000371" iyz="0" izz="0.0403"/>
    </inertial>
  </link>

  <joint name="magnetometer1_mount" type="fixed">
    <parent link="tool"/>
    <child link="magnetometer1"/>
    <origin xyz="0.1 0.3 -0.01"/>
  </joint>
  <link name="magnetometer1">
    <collision><geometry><sphere radius="0.025"/></geometry></collision>
    <visual><geometry><sphere radius="0.025"/></geometry><material name="dark"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0 0"/><mass value="0.065"/>
      <inertia ixx="0.000016" ixy="0" ixz="0" iyy="0.000016" iyz="0" izz="0.000016"/>
    </inertial>
  </link>

  <joint name="magnetometer2_mount" type="fixed">
    <parent link="tool"/>
    <child link="magnetometer2"/>
    <origin xyz="0.1 0 -0.01"/>
  </joint>
  <link name="magnetometer2">
    <collision><geometry><sphere radius="0.025"/></geometry></collision>
    <visual><geometry><sphere radius="0.025"/></geometry><material name="dark"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0 0"/><mass value="0.065"/>
      <inertia ixx="0.000016" ixy="0" ixz="0" iyy="0.000016" iyz="0" izz="0.000016"/>
    </inertial>
  </link>

  <joint name="magnetometer3_mount" type="fixed">
    <parent link="tool"/>
    <child link="magnetometer3"/>
    <origin xyz="0.1 -0.3 -0.01"/>
  </joint>
  <link name="magnetometer3">
    <collision><geometry><sphere radius="0.025"/></geometry></collision>
    <visual><geometry><sphere radius="0.025"/></geometry><material name="dark"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0 0"/><mass value="0.065"/>
      <inertia ixx="0.000016" ixy="0" ixz="0" iyy="0.000016" iyz="0" izz="0.000016"/>
    </inertial>
  </link>

  <!-- The spacer's frame lies midway between its jaws. -->
  <joint name="spacer_mount" type="fixed">
    <parent link="tool"/>
    <child link="spacer"/>
    <origin xyz="0 0 0.05"/>
  </joint>
  <link name="spacer">
    <collision><origin xyz="0 0 0" rpy="-1.570796327 0 0"/><geometry><cylinder radius="0.015" length="0.32" capsule="shaft"/></geometry></collision>
    <collision><origin xyz="0 -0.16 0"/><geometry><sphere radius="0.015" capsule="end"/></geometry></collision>
    <collision><origin xyz="0 0.16 0"/><geometry><sphere radius="0.015" capsule="end"/></geometry></collision>
    <visual><origin xyz="0 0 0" rpy="-1.570796327 0 0"/><geometry><cylinder radius="0.015" length="0.32"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 -0.16 0"/><geometry><sphere radius="0.015"/></geometry><material name="tool"/></visual>
    <visual><origin xyz="0 0.16 0"/><geometry><sphere radius="0.015"/></geometry><material name="tool"/></visual>
    <inertial assumed="true">
      <origin xyz="0 0 0"/><mass value="0.24"/>
      <inertia ixx="0.00233" ixy="0" ixz="0" iyy="0.000027" iyz="0" izz="0.00233"/>
    </inertial>
  </link>

  <joint name="jaw1_mount" type="fixed">
    <parent link="spacer"/>
    <child link="jaw1"/>
    <origin xyz="0 0.2 0"/>
  </joint>
  <link name="jaw1"/>

  <joint name="jaw2_mount" type="fixed">
    <parent link="spacer"/>
    <child link="jaw2"/>
    <origin xyz="0 -0.2 0"/>
  </joint>
  <link name="jaw2"/>
</robot>
