<?xml version="1.0"?>
<package format="3">
  <name>hotstick_ros</name>
  <version>0.1.0</version>
  <description>Joins a hotstick run to ROS 2, through its control socket</description>
  <maintainer email="nobody@example.invalid">The hotstick project</maintainer>
  <license>MIT</license>
  <license>Apache-2.0</license>

  <exec_depend>control_msgs</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>trajectory_msgs</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
