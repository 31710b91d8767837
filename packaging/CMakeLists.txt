# The pip build: every package in src/, installed into the environment's prefix.
cmake_minimum_required(VERSION 3.20)
project(limbkit_wheel NONE)

file(GLOB manifests "${CMAKE_CURRENT_SOURCE_DIR}/../src/*/package.xml")
foreach(manifest IN LISTS manifests)
  get_filename_component(folder "${manifest}" DIRECTORY)
  get_filename_component(name "${folder}" NAME)
  if(NOT name STREQUAL "limbkit_msgs")
    add_subdirectory("${folder}" "${name}")
  endif()
endforeach()

execute_process(
  COMMAND "${Python_EXECUTABLE}" -c
    "import ament_package, pathlib; print(pathlib.Path(ament_package.__file__).parents[4])"
  OUTPUT_VARIABLE ros_prefix OUTPUT_STRIP_TRAILING_WHITESPACE
  RESULT_VARIABLE ros_missing ERROR_QUIET)
if(ros_missing OR NOT EXISTS "${ros_prefix}/share/rosidl_default_generators")
  message(STATUS "No ROS wheels for this platform: building the offline commands only")
  return()
endif()

list(PREPEND CMAKE_PREFIX_PATH "${ros_prefix}")
set(ENV{AMENT_PREFIX_PATH} "${ros_prefix}")
set(Python3_EXECUTABLE "${Python_EXECUTABLE}")
set(BUILD_TESTING OFF)
add_subdirectory(../src/limbkit_msgs limbkit_msgs)
