# ROS 2 opens a package's type support by its bare file name, which needs LD_LIBRARY_PATH unless the library
# is loaded already. Linking it to the Python bindings loads it on import, so no setup file has to be sourced.
# Call this after rosidl_generate_interfaces().
function(load_type_support_by_rpath)
  get_property(targets DIRECTORY PROPERTY BUILDSYSTEM_TARGETS)
  set(bindings ${PROJECT_NAME}__rosidl_generator_py)
  target_link_options(${bindings} PRIVATE "LINKER:--no-as-needed")
  foreach(target ${targets})
    get_target_property(type ${target} TYPE)
    if(NOT type MATCHES "^(SHARED|MODULE)_LIBRARY$")
      continue()
    endif()
    # Libraries lie in lib/, and extension modules in lib/pythonX.Y/site-packages/<package>/.
    set_property(TARGET ${target} PROPERTY INSTALL_RPATH "$ORIGIN" "$ORIGIN/../../..")
    if(target MATCHES "^${PROJECT_NAME}__rosidl_typesupport_(fastrtps|introspection)_c(pp)?$")
      set_property(TARGET ${bindings} APPEND PROPERTY LINK_LIBRARIES ${target})
    endif()
  endforeach()
endfunction()
