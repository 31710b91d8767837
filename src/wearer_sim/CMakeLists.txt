cmake_minimum_required(VERSION 3.20)
project(wearer_sim NONE)
include(../limbkit_core/cmake/python_package.cmake)
limbkit_python_package(SHARE config/walker_gains.yaml)
