# Builds the definitions beside this file as the interface package NAME, on the ROS wheels.
# test/support/interfaces.py runs it on a copy of each folder here.
cmake_minimum_required(VERSION 3.21)
project(${NAME} C CXX)

set(uses builtin_interfaces geometry_msgs std_msgs trajectory_msgs)
foreach(package ament_cmake rosidl_default_generators action_msgs ${uses})
  find_package(${package} REQUIRED)
endforeach()

# The wheels name the Python headers of the machine that built them.
get_directory_property(targets IMPORTED_TARGETS)
list(FILTER targets INCLUDE REGEX "__rosidl_generator_py$")
set_target_properties(${targets} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")

file(GLOB definitions RELATIVE ${CMAKE_SOURCE_DIR} msg/*.msg action/*.action)
rosidl_generate_interfaces(${NAME} ${definitions} DEPENDENCIES ${uses})
ament_package()
