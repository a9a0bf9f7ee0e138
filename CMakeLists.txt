cmake_minimum_required(VERSION 3.21)
project(pstn_dispatch)

option(PSTN_DISPATCH_FOR_PIP "Leave the Python modules and the command to setuptools" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

include(cmake/drop_missing_includes.cmake)
drop_missing_includes()

function(install_executable name module destination)
  # With --symlink-install, the file in the build folder is the one that runs.
  configure_file(cmake/executable.py.in executables/${name} @ONLY
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE
  )
  install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/executables/${name}" DESTINATION ${destination})
endfunction()

install_executable(dispatcher pstn_dispatch.ros.dispatcher_node lib/${PROJECT_NAME})
install_executable(sim_robots pstn_dispatch.ros.sim_robots_node lib/${PROJECT_NAME})
install_executable(adapter pstn_dispatch.ros.adapter_node lib/${PROJECT_NAME})
install_executable(vda5050_bridge pstn_dispatch.ros.vda5050_node lib/${PROJECT_NAME})
install_executable(console pstn_dispatch.ros.console_node lib/${PROJECT_NAME})

if(PSTN_DISPATCH_FOR_PIP)
  include(cmake/load_type_support_by_rpath.cmake)
  load_type_support_by_rpath()
else()
  install_executable(pstn-dispatch pstn_dispatch.cli.main bin)
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
endif()

if(BUILD_TESTING)
  # The tests of the installed package on this ROS that need nothing beyond rosdep. scripts/test runs them all.
  find_package(Python3 REQUIRED COMPONENTS Interpreter)
  foreach(path
    integration/test_dds_delivery
    integration/test_dispatcher_services
    integration/test_text_parameters
    end_to_end/test_launch_files
    end_to_end/test_run_command
    end_to_end/test_simulation_isolation
  )
    get_filename_component(name ${path} NAME)
    set(results "${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/${name}.xunit.xml")
    ament_add_test(${name}
      COMMAND "${Python3_EXECUTABLE}" -m pytest -p no:cacheprovider "--junit-xml=${results}"
        "${CMAKE_CURRENT_SOURCE_DIR}/test/${path}.py"
      ENV PYTEST_DISABLE_PLUGIN_AUTOLOAD=1
      RESULT_FILE "${results}"
      TIMEOUT 900
    )
  endforeach()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# ament_python_install_package() clashes with the generated package of the same name, so the modules go
# beside the generated ones. This comes last, so that our __init__.py replaces rosidl's empty one.
if(NOT PSTN_DISPATCH_FOR_PIP)
  install(DIRECTORY ${PROJECT_NAME}/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}" PATTERN __pycache__ EXCLUDE)
endif()
