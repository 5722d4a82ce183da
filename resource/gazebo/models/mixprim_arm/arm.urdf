<?xml version="1.0"?>
<!-- Gazebo, RViz and the publisher's position limits all read this file.
     With every joint at 0, the upper arm stands upright and the forearm points along x. -->
<robot name="mixprim_arm">
  <link name="world"/>
  <joint name="mount" type="fixed">
    <parent link="world"/>
    <child link="base"/>
  </joint>
  <link name="base">
    <inertial>
      <origin xyz="0 0 0.05"/>
      <mass value="3"/>
      <inertia ixx="0.013" iyy="0.013" izz="0.022" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.05"/>
      <geometry><cylinder radius="0.12" length="0.1"/></geometry>
      <material name="base"><color rgba="0.3 0.3 0.3 1"/></material>
    </visual>
    <collision>
      <origin xyz="0 0 0.05"/>
      <geometry><cylinder radius="0.12" length="0.1"/></geometry>
    </collision>
  </link>
  <joint name="waist" type="revolute">
    <parent link="base"/>
    <child link="turret"/>
    <origin xyz="0 0 0.1"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.8" upper="2.8" velocity="3.0" effort="40"/>
    <dynamics damping="0.1"/>
  </joint>
  <link name="turret">
    <inertial>
      <origin xyz="0 0 0.05"/>
      <mass value="4"/>
      <inertia ixx="0.013" iyy="0.013" izz="0.02" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.05"/>
      <geometry><cylinder radius="0.1" length="0.1"/></geometry>
      <material name="turret"><color rgba="0.1 0.4 0.8 1"/></material>
    </visual>
    <collision>
      <origin xyz="0 0 0.05"/>
      <geometry><cylinder radius="0.1" length="0.1"/></geometry>
    </collision>
  </link>
  <joint name="shoulder" type="revolute">
    <parent link="turret"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0.1"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.2" upper="1.2" velocity="3.0" effort="40"/>
    <dynamics damping="0.1"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0 0 0.2"/>
      <mass value="1"/>
      <inertia ixx="0.014" iyy="0.014" izz="0.0006" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.2"/>
      <geometry><box size="0.06 0.06 0.4"/></geometry>
      <material name="upper_arm"><color rgba="0.8 0.8 0.8 1"/></material>
    </visual>
    <collision>
      <origin xyz="0 0 0.2"/>
      <geometry><box size="0.06 0.06 0.4"/></geometry>
    </collision>
  </link>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0 0 0.4"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.2" upper="1.2" velocity="3.0" effort="40"/>
    <dynamics damping="0.1"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0.2 0 0"/>
      <mass value="0.8"/>
      <inertia ixx="0.0003" iyy="0.011" izz="0.011" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.2 0 0"/>
      <geometry><box size="0.4 0.05 0.05"/></geometry>
      <material name="forearm"><color rgba="0.95 0.5 0.15 1"/></material>
    </visual>
    <collision>
      <origin xyz="0.2 0 0"/>
      <geometry><box size="0.4 0.05 0.05"/></geometry>
    </collision>
  </link>

  <gazebo>
    <plugin filename="gz-sim-joint-state-publisher-system"
            name="gz::sim::systems::JointStatePublisher">
      <topic>/model/arm/joint_state</topic>
      <joint_name>waist</joint_name>
      <joint_name>shoulder</joint_name>
      <joint_name>elbow</joint_name>
      <update_rate>50</update_rate>
    </plugin>
    <!-- Torque control against gravity. Without these gains the arm falls. -->
    <plugin filename="gz-sim-joint-trajectory-controller-system"
            name="gz::sim::systems::JointTrajectoryController">
      <topic>/model/arm/joint_trajectory</topic>
      <joint_name>waist</joint_name>
      <position_p_gain>150</position_p_gain>
      <position_i_gain>100</position_i_gain>
      <velocity_p_gain>4</velocity_p_gain>
      <joint_name>shoulder</joint_name>
      <position_p_gain>400</position_p_gain>
      <position_i_gain>800</position_i_gain>
      <velocity_p_gain>12</velocity_p_gain>
      <joint_name>elbow</joint_name>
      <position_p_gain>150</position_p_gain>
      <position_i_gain>300</position_i_gain>
      <velocity_p_gain>3</velocity_p_gain>
    </plugin>
  </gazebo>
</robot>
