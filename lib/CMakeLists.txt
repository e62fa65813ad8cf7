# SPDX-License-Identifier: GPL-3.0-or-later

# The algorithms and the world, with no scheduler in them.
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS core/*.cc world/*.cc)
list(FILTER core_sources EXCLUDE REGEX "/world/(uhd|usrp)/[^/]*$")
add_library(tddcal-core STATIC ${core_sources})
target_include_directories(tddcal-core PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_include_directories(tddcal-core SYSTEM PUBLIC
    $<TARGET_PROPERTY:gnuradio::gnuradio-runtime,INTERFACE_INCLUDE_DIRECTORIES>)
target_link_libraries(tddcal-core PRIVATE Eigen3::Eigen gnuradio::gnuradio-fft
    gnuradio::gnuradio-digital ${FFTW_LIBRARY} ${SODIUM_LIBRARY})
target_include_directories(tddcal-core SYSTEM PRIVATE ${FFTW_INCLUDE_DIR} ${SODIUM_INCLUDE_DIR})
# GCC exports dispatched kernels whatever their visibility, and two copies must not meet.
target_link_options(tddcal-core INTERFACE LINKER:--exclude-libs,libtddcal-core.a)
set_source_files_properties(core/kernels.cc core/grid_levels.cc
    PROPERTIES COMPILE_OPTIONS "-O3;-fopenmp-simd" SKIP_PRECOMPILE_HEADERS ON)
target_precompile_headers(tddcal-core PRIVATE <Eigen/Core>)
tddcal_merge_units(tddcal-core)

file(GLOB_RECURSE block_sources CONFIGURE_DEPENDS blocks/*.cc runtime/*.cc world/usrp/*.cc)
add_library(gnuradio-tddcal SHARED ${block_sources})
target_include_directories(gnuradio-tddcal PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_link_libraries(gnuradio-tddcal PUBLIC gnuradio::gnuradio-runtime PRIVATE tddcal-core)
target_include_directories(gnuradio-tddcal SYSTEM PUBLIC $<BUILD_INTERFACE:${ZMQ_INCLUDE_DIR}>)
target_link_libraries(gnuradio-tddcal PRIVATE ${ZMQ_LIBRARY})
target_link_libraries(gnuradio-tddcal PRIVATE gnuradio::gnuradio-fec)
target_precompile_headers(gnuradio-tddcal PRIVATE <gnuradio/block.h> <gnuradio/block_detail.h>)
tddcal_merge_units(gnuradio-tddcal "air|central|coherent|fec|receive|scoring|transmit" "radio|wideband")

if(UHD_FOUND)
    add_library(tddcal-virtual-usrp MODULE world/uhd/device.cc)
    target_include_directories(tddcal-virtual-usrp PRIVATE . ${PROJECT_SOURCE_DIR}/include)
    target_include_directories(tddcal-virtual-usrp SYSTEM PRIVATE ${UHD_INCLUDE_DIRS})
    target_link_libraries(tddcal-virtual-usrp PRIVATE ${UHD_LIBRARIES})
    # In a folder of its own: UHD loads every file in UHD_MODULE_PATH.
    install(TARGETS tddcal-virtual-usrp DESTINATION ${TDDCAL_PYTHON_DIR}/uhd_modules)
else()
    message(STATUS "UHD's headers were not found, so there will be no virtual USRP")
endif()

if(SKBUILD)
    install(TARGETS gnuradio-tddcal DESTINATION ${TDDCAL_LIBRARY_DIR})
else()
    set_target_properties(gnuradio-tddcal PROPERTIES
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
    install(TARGETS gnuradio-tddcal EXPORT tddcal DESTINATION ${TDDCAL_LIBRARY_DIR})
    include(${PROJECT_SOURCE_DIR}/cmake/Export.cmake)
    install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)
endif()
