# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(send_slots LANGUAGES CXX C)

find_package(gnuradio-tddcal REQUIRED)
find_package(Gnuradio REQUIRED COMPONENTS blocks)

add_executable(send_slots send_slots.cc)
target_link_libraries(send_slots gnuradio::gnuradio-tddcal gnuradio::gnuradio-blocks)
