cmake_minimum_required(VERSION 3.20)
project(torque_generator NONE)
include(../limbkit_core/cmake/python_package.cmake)
limbkit_python_package(SHARE config/hip_torque_table.yaml)
