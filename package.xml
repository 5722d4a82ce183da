<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>mixprim_ros</name>
  <version>0.1.0</version>
  <description>Movement primitives and ergodic control for ROS 2</description>
  <maintainer email="mixprim_ros@example.org">The mixprim_ros maintainers</maintainer>
  <license file="LICENSE">Apache-2.0</license>

  <exec_depend>rclpy</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
