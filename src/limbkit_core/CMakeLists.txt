cmake_minimum_required(VERSION 3.20)
project(limbkit_core NONE)
include(cmake/python_package.cmake)
limbkit_python_package(SHARE config/dds_loopback.xml config/dds_network.xml)
