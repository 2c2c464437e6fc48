<?xml version="1.0"?>
<!-- The spacer tool, for any arm. Its root is fixed to the arm's flange, whose z points outward. All of it is assumed. -->
<robot name="spacer-tool">
  <link name="adapter">
    <collision>
      <origin xyz="0 0 0.02"/>
      <geometry><sphere radius="0.03"/></geometry>
    </collision>
  </link>

  <!-- The tool frame: y is the long axis. -->
  <joint name="tool_mount" type="fixed">
    <parent link="adapter"/>
    <child link="tool"/>
    <origin xyz="0 0 0.07"/>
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
