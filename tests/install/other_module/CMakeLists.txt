# SPDX-License-Identifier: GPL-3.0-or-later
# Somebody else's project, which looks for nothing but our package.
cmake_minimum_required(VERSION 3.18)
project(other_module LANGUAGES CXX)

find_package(gnuradio-tddcal REQUIRED)
add_executable(print_plan print_plan.cc)
target_link_libraries(print_plan gnuradio::gnuradio-tddcal)
