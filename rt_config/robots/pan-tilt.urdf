<?xml version="1.0"?>
<!-- A camera on two drives whose axes cross. The profile's [mount] limits them further. -->
<robot name="pan-tilt">
  <!-- The pivot: x forward, z up. -->
  <link name="base"/>

  <joint name="pan" type="revolute">
    <parent link="base"/>
    <child link="yoke"/>
    <axis xyz="0 0 -1"/>
    <limit lower="-3.1416" upper="3.1416" velocity="1.25" effort="20"/>
  </joint>
  <link name="yoke"/>

  <joint name="tilt" type="revolute">
    <parent link="yoke"/>
    <child link="camera"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-1.5708" upper="1.5708" velocity="1.25" effort="20"/>
  </joint>
  <link name="camera"/>
</robot>
