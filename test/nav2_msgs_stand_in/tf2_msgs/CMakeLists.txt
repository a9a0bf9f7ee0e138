cmake_minimum_required(VERSION 3.21)
project(tf2_msgs)

include(../../../cmake/drop_missing_includes.cmake)
include(../../../cmake/load_type_support_by_rpath.cmake)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/TFMessage.msg
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs
)
drop_missing_includes()
load_type_support_by_rpath()
ament_package()
