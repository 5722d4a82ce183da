<?xml version="1.0"?>
<!-- An arm with six joints and a parallel gripper, for Gazebo, RViz and the publisher.
     With every joint at 0, the upper arm stands upright, the forearm points along x and the hand
     points down. The inertias include those of geared motors. -->
<robot name="mixprim_picker">
  <link name="world"/>
  <joint name="mount" type="fixed">
    <parent link="world"/>
    <child link="base"/>
  </joint>
  <link name="base">
    <inertial>
      <origin xyz="0 0 0.055"/>
      <mass value="3"/>
      <inertia ixx="0.02" iyy="0.02" izz="0.02" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.055"/>
      <geometry><cylinder radius="0.09" length="0.09"/></geometry>
      <material name="dark"><color rgba="0.3 0.3 0.3 1"/></material>
    </visual>
    <collision>
      <origin xyz="0 0 0.055"/>
      <geometry><cylinder radius="0.09" length="0.09"/></geometry>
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
      <mass value="2"/>
      <inertia ixx="0.05" iyy="0.05" izz="0.05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.05"/>
      <geometry><cylinder radius="0.06" length="0.1"/></geometry>
      <material name="blue"><color rgba="0.1 0.4 0.8 1"/></material>
    </visual>
    <collision>
      <origin xyz="0 0 0.05"/>
      <geometry><cylinder radius="0.06" length="0.1"/></geometry>
    </collision>
  </link>
  <joint name="shoulder" type="revolute">
    <parent link="turret"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0.1"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.2" upper="1.4" velocity="3.0" effort="40"/>
    <dynamics damping="0.1"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0 0 0.175"/>
      <mass value="1"/>
      <inertia ixx="0.06" iyy="0.06" izz="0.06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.175"/>
      <geometry><box size="0.06 0.06 0.35"/></geometry>
      <material name="light"><color rgba="0.8 0.8 0.8 1"/></material>
    </visual>
    <collision>
      <origin xyz="0 0 0.175"/>
      <geometry><box size="0.06 0.06 0.35"/></geometry>
    </collision>
  </link>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="elbow_housing"/>
    <origin xyz="0 0 0.35"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.2" upper="1.1" velocity="3.0" effort="40"/>
    <dynamics damping="0.1"/>
  </joint>
  <link name="elbow_housing">
    <inertial>
      <origin xyz="0.04 0 0"/>
      <mass value="0.4"/>
      <inertia ixx="0.03" iyy="0.03" izz="0.03" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.04 0 0"/>
      <geometry><box size="0.12 0.07 0.07"/></geometry>
      <material name="blue"><color rgba="0.1 0.4 0.8 1"/></material>
    </visual>
    <collision>
      <origin xyz="0.04 0 0"/>
      <geometry><box size="0.12 0.07 0.07"/></geometry>
    </collision>
  </link>
  <joint name="forearm_roll" type="revolute">
    <parent link="elbow_housing"/>
    <child link="forearm"/>
    <origin xyz="0.1 0 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-2.8" upper="2.8" velocity="3.0" effort="40"/>
    <dynamics damping="0.1"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0.125 0 0"/>
      <mass value="0.4"/>
      <inertia ixx="0.015" iyy="0.015" izz="0.015" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.125 0 0"/>
      <geometry><box size="0.25 0.05 0.05"/></geometry>
      <material name="light"><color rgba="0.8 0.8 0.8 1"/></material>
    </visual>
    <collision>
      <origin xyz="0.125 0 0"/>
      <geometry><box size="0.25 0.05 0.05"/></geometry>
    </collision>
  </link>
  <joint name="wrist_pitch" type="revolute">
    <parent link="forearm"/>
    <child link="wrist"/>
    <origin xyz="0.25 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.4" upper="1.0" velocity="3.0" effort="40"/>
    <dynamics damping="0.1"/>
  </joint>
  <link name="wrist">
    <inertial>
      <origin xyz="0 0 -0.035"/>
      <mass value="0.2"/>
      <inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.035"/>
      <geometry><cylinder radius="0.03" length="0.11"/></geometry>
      <material name="blue"><color rgba="0.1 0.4 0.8 1"/></material>
    </visual>
    <collision>
      <origin xyz="0 0 -0.035"/>
      <geometry><cylinder radius="0.03" length="0.11"/></geometry>
    </collision>
  </link>
  <joint name="wrist_roll" type="revolute">
    <parent link="wrist"/>
    <child link="hand"/>
    <origin xyz="0 0 -0.09"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.8" upper="2.8" velocity="3.0" effort="40"/>
    <dynamics damping="0.1"/>
  </joint>
  <link name="hand">
    <inertial>
      <origin xyz="0 0 -0.015"/>
      <mass value="0.2"/>
      <inertia ixx="0.008" iyy="0.008" izz="0.008" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.015"/>
      <geometry><box size="0.04 0.11 0.03"/></geometry>
      <material name="dark"><color rgba="0.3 0.3 0.3 1"/></material>
    </visual>
    <collision>
      <origin xyz="0 0 -0.015"/>
      <geometry><box size="0.04 0.11 0.03"/></geometry>
    </collision>
  </link>
  <!-- A finger's position is half the gripper's opening. -->
  <joint name="left_finger" type="prismatic">
    <parent link="hand"/>
    <child link="left_fingertip"/>
    <origin xyz="0 0 -0.03"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.002" upper="0.045" velocity="0.5" effort="20"/>
    <dynamics damping="60"/>
  </joint>
  <link name="left_fingertip">
    <inertial>
      <origin xyz="0 0.005 -0.035"/>
      <mass value="0.1"/>
      <inertia ixx="0.0001" iyy="0.0001" izz="0.0001" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0.005 -0.035"/>
      <geometry><box size="0.025 0.01 0.07"/></geometry>
      <material name="orange"><color rgba="0.95 0.5 0.15 1"/></material>
    </visual>
    <collision>
      <origin xyz="0 0.005 -0.035"/>
      <geometry><box size="0.025 0.01 0.07"/></geometry>
    </collision>
  </link>
  <joint name="right_finger" type="prismatic">
    <parent link="hand"/>
    <child link="right_fingertip"/>
    <origin xyz="0 0 -0.03"/>
    <axis xyz="0 -1 0"/>
    <limit lower="-0.002" upper="0.045" velocity="0.5" effort="20"/>
    <dynamics damping="60"/>
  </joint>
  <link name="right_fingertip">
    <inertial>
      <origin xyz="0 -0.005 -0.035"/>
      <mass value="0.1"/>
      <inertia ixx="0.0001" iyy="0.0001" izz="0.0001" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 -0.005 -0.035"/>
      <geometry><box size="0.025 0.01 0.07"/></geometry>
      <material name="orange"><color rgba="0.95 0.5 0.15 1"/></material>
    </visual>
    <collision>
      <origin xyz="0 -0.005 -0.035"/>
      <geometry><box size="0.025 0.01 0.07"/></geometry>
    </collision>
  </link>
  <joint name="tool_mount" type="fixed">
    <parent link="hand"/>
    <child link="tool"/>
    <origin xyz="0 0 -0.09"/>
  </joint>
  <link name="tool"/>

  <!-- With ordinary friction, the simulated contact of two flat faces lets go now and then. -->
  <gazebo reference="left_fingertip"><mu1>5</mu1><mu2>5</mu2></gazebo>
  <gazebo reference="right_fingertip"><mu1>5</mu1><mu2>5</mu2></gazebo>
  <gazebo>
    <plugin filename="gz-sim-joint-state-publisher-system"
            name="gz::sim::systems::JointStatePublisher">
      <topic>/model/picker/joint_state</topic>
      <joint_name>waist</joint_name>
      <joint_name>shoulder</joint_name>
      <joint_name>elbow</joint_name>
      <joint_name>forearm_roll</joint_name>
      <joint_name>wrist_pitch</joint_name>
      <joint_name>wrist_roll</joint_name>
      <joint_name>left_finger</joint_name>
      <joint_name>right_finger</joint_name>
    </plugin>
    <plugin filename="gz-sim-joint-trajectory-controller-system"
            name="gz::sim::systems::JointTrajectoryController">
      <topic>/model/picker/joint_trajectory</topic>
      <joint_name>waist</joint_name>
      <position_p_gain>400</position_p_gain>
      <position_i_gain>400</position_i_gain>
      <velocity_p_gain>12</velocity_p_gain>
      <joint_name>shoulder</joint_name>
      <position_p_gain>800</position_p_gain>
      <position_i_gain>3000</position_i_gain>
      <velocity_p_gain>20</velocity_p_gain>
      <joint_name>elbow</joint_name>
      <position_p_gain>400</position_p_gain>
      <position_i_gain>1500</position_i_gain>
      <velocity_p_gain>8</velocity_p_gain>
      <joint_name>forearm_roll</joint_name>
      <position_p_gain>100</position_p_gain>
      <position_i_gain>200</position_i_gain>
      <velocity_p_gain>2</velocity_p_gain>
      <joint_name>wrist_pitch</joint_name>
      <position_p_gain>100</position_p_gain>
      <position_i_gain>200</position_i_gain>
      <velocity_p_gain>2</velocity_p_gain>
      <joint_name>wrist_roll</joint_name>
      <position_p_gain>50</position_p_gain>
      <position_i_gain>50</position_i_gain>
      <velocity_p_gain>1</velocity_p_gain>
    </plugin>
    <!-- Each finger is a spring, which holds the block by friction alone. -->
    <plugin filename="gz-sim-joint-position-controller-system"
            name="gz::sim::systems::JointPositionController">
      <topic>/model/picker/fingers</topic>
      <joint_name>left_finger</joint_name>
      <initial_position>0.04</initial_position>
      <p_gain>900</p_gain>
      <i_gain>0</i_gain>
    </plugin>
    <plugin filename="gz-sim-joint-position-controller-system"
            name="gz::sim::systems::JointPositionController">
      <topic>/model/picker/fingers</topic>
      <joint_name>right_finger</joint_name>
      <initial_position>0.04</initial_position>
      <p_gain>900</p_gain>
      <i_gain>0</i_gain>
    </plugin>
  </gazebo>
</robot>
