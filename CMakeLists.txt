# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-tddcal VERSION 0.2.0 LANGUAGES CXX C)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
option(TDDCAL_WERROR "Treat compiler warnings as errors" OFF)

include(GNUInstallDirs)
include(cmake/FindGnuradioPython.cmake)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS analog blocks digital fec fft filter)
find_package(Eigen3 REQUIRED NO_MODULE) # with no version, since 5 would refuse a request for 3
find_package(nlohmann_json 3.9 REQUIRED)
find_path(ZMQ_INCLUDE_DIR zmq_addon.hpp REQUIRED)
find_library(ZMQ_LIBRARY zmq REQUIRED)
find_path(SODIUM_INCLUDE_DIR sodium.h REQUIRED)
find_library(SODIUM_LIBRARY sodium REQUIRED)
find_path(FFTW_INCLUDE_DIR fftw3.h REQUIRED)
find_library(FFTW_LIBRARY fftw3f REQUIRED)
find_package(UHD 4.0 QUIET)

# Complex products skip the rescue of infinities, and square roots leave errno alone: both would
# stop loops from vectorising.
add_compile_options(-Wall -Wextra -fcx-limited-range -fno-math-errno)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    add_compile_options(--param=ggc-min-heapsize=524288) # GCC collects less, and is a tenth faster
endif()
if(TDDCAL_WERROR)
    add_compile_options(-Werror)
endif()

include(cmake/InstallLayout.cmake)
include(cmake/MergeUnits.cmake)
# Units start in this order. The bindings are the longest, and would otherwise end on one core alone.
add_subdirectory(python)
add_subdirectory(lib)
target_link_libraries(gnuradio-tddcal PRIVATE nlohmann_json::nlohmann_json)
install(DIRECTORY grc/ DESTINATION ${TDDCAL_DATA_DIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${TDDCAL_DATA_DIR}/gnuradio/examples/tddcal
        PATTERN __pycache__ EXCLUDE)
install(FILES MANIFEST.yml DESTINATION ${TDDCAL_DATA_DIR}/gnuradio/manifests
        RENAME MANIFEST-tddcal.yml)

if(TDDCAL_DEBIAN_DEPENDS)
    include(cmake/DebianPackage.cmake)
endif()

if(NOT SKBUILD)
    enable_testing()
    add_subdirectory(tests/cpp)
endif()
