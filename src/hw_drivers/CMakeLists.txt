cmake_minimum_required(VERSION 3.20)
project(hw_drivers NONE)
include(../limbkit_core/cmake/python_package.cmake)
limbkit_python_package()
