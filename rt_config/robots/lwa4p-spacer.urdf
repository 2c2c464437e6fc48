<?xml version="1.0"?>
<!--
  A Schunk LWA 4P on a stand, carrying the spacer tool.

  The arm's dimensions and limits are those of Fraunhofer IPA's schunk_description, with an exact spherical wrist.
  A link's capsules enclose that package's mesh. The stand, the tool, the magnetometers and the spacer are assumed.
-->
<robot name="lwa4p-spacer">
  <!-- The centre of the shoulder, z up. -->
  <link name="base"/>

  <joint name="stand_mount" type="fixed">
    <parent link="base"/>
    <child link="stand"/>
    <origin xyz="0 0 -0.1"/>
  </joint>
  <link name="stand">
    <collision>
      <origin xyz="0 0 -0.4"/>
      <geometry><cylinder radius="0.06" length="0.8"/></geometry>
    </collision>
  </link>

  <joint name="lwa4p_joint1" type="revolute">
    <parent link="base"/>
    <child link="lwa4p_link1"/>
    <origin xyz="0 0 0" rpy="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.947" upper="2.947" velocity="1.25" effort="370"/>
  </joint>
  <link name="lwa4p_link1">
    <collision>
      <origin xyz="0 -0.0105 -0.0105" rpy="-0.785398163 3.141592654 0"/>
      <geometry><capsule radius="0.088" length="0.029698485"/></geometry>
    </collision>
  </link>

  <joint name="lwa4p_joint2" type="revolute">
    <parent link="lwa4p_link1"/>
    <child link="lwa4p_link2"/>
    <origin xyz="0 0 0" rpy="1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.947" upper="2.947" velocity="1.25" effort="370"/>
  </joint>
  <link name="lwa4p_link2">
    <collision>
      <origin xyz="0 0.175 0.091" rpy="-1.570796327 0 0"/>
      <geometry><capsule radius="0.061" length="0.35"/></geometry>
    </collision>
  </link>

  <joint name="lwa4p_joint3" type="revolute">
    <parent link="lwa4p_link2"/>
    <child link="lwa4p_link3"/>
    <origin xyz="0 0.35 0" rpy="0 3.141592653589793 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.694" upper="2.694" velocity="1.25" effort="176"/>
  </joint>
  <link name="lwa4p_link3">
    <collision>
      <origin xyz="0 0.0105 -0.0105" rpy="0.785398163 3.141592654 0"/>
      <geometry><capsule radius="0.088" length="0.029698485"/></geometry>
    </collision>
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
    <collision>
      <origin xyz="0 -0.0227 0.1044" rpy="0.821911608 0 0"/>
      <geometry><capsule radius="0.0554" length="0.061983869"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 -0.06115 0.24545" rpy="0.167769723 0 0"/>
      <geometry><capsule radius="0.0432" length="0.119173235"/></geometry>
    </collision>
  </link>

  <joint name="lwa4p_joint5" type="revolute">
    <parent link="lwa4p_link4"/>
    <child link="lwa4p_link5"/>
    <origin xyz="0 0 0.305" rpy="1.5707963267948966 0 3.141592653589793"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.947" upper="2.947" velocity="1.25" effort="41.6"/>
  </joint>
  <link name="lwa4p_link5">
    <collision>
      <origin xyz="0 0 -0.0135" rpy="0 0 0"/>
      <geometry><capsule radius="0.058" length="0.027"/></geometry>
    </collision>
  </link>

  <joint name="lwa4p_joint6" type="revolute">
    <parent link="lwa4p_link5"/>
    <child link="lwa4p_link6"/>
    <origin xyz="0 0 0" rpy="-1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.947" upper="2.947" velocity="1.25" effort="20.1"/>
  </joint>
  <link name="lwa4p_link6">
    <collision>
      <origin xyz="0 0 0.054"/>
      <geometry><sphere radius="0.044"/></geometry>
    </collision>
  </link>

  <!-- The tool frame: y is the long axis. -->
  <joint name="tool_mount" type="fixed">
    <parent link="lwa4p_link6"/>
    <child link="tool"/>
    <origin xyz="0 0 0.1"/>
  </joint>
  <link name="tool">
    <collision>
      <origin xyz="0 0 -0.01" rpy="-1.570796327 0 0"/>
      <geometry><capsule radius="0.025" length="0.6"/></geometry>
    </collision>
  </link>

  <joint name="magnetometer1_mount" type="fixed">
    <parent link="tool"/>
    <child link="magnetometer1"/>
    <origin xyz="0.1 0.3 -0.01"/>
  </joint>
  <link name="magnetometer1">
    <collision>
      <geometry><sphere radius="0.025"/></geometry>
    </collision>
  </link>

  <joint name="magnetometer2_mount" type="fixed">
    <parent link="tool"/>
    <child link="magnetometer2"/>
    <origin xyz="0.1 0 -0.01"/>
  </joint>
  <link name="magnetometer2">
    <collision>
      <geometry><sphere radius="0.025"/></geometry>
    </collision>
  </link>

  <joint name="magnetometer3_mount" type="fixed">
    <parent link="tool"/>
    <child link="magnetometer3"/>
    <origin xyz="0.1 -0.3 -0.01"/>
  </joint>
  <link name="magnetometer3">
    <collision>
      <geometry><sphere radius="0.025"/></geometry>
    </collision>
  </link>

  <!-- The spacer's frame lies midway between its jaws. -->
  <joint name="spacer_mount" type="fixed">
    <parent link="tool"/>
    <child link="spacer"/>
    <origin xyz="0 0 0.05"/>
  </joint>
  <link name="spacer">
    <collision>
      <origin xyz="0 0 0" rpy="-1.570796327 0 0"/>
      <geometry><capsule radius="0.015" length="0.32"/></geometry>
    </collision>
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
