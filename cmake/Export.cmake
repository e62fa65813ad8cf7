# SPDX-License-Identifier: GPL-3.0-or-later
# What `find_package(gnuradio-tddcal)` finds: the target gnuradio::gnuradio-tddcal.

include(CMakePackageConfigHelpers)
set(folder ${TDDCAL_LIBRARY_DIR}/cmake/gnuradio-tddcal)
target_compile_features(gnuradio-tddcal INTERFACE cxx_std_17)
install(EXPORT tddcal NAMESPACE gnuradio:: FILE gnuradio-tddcalTargets.cmake DESTINATION ${folder})

configure_file(${CMAKE_CURRENT_LIST_DIR}/gnuradio-tddcalConfig.cmake.in
               gnuradio-tddcalConfig.cmake @ONLY)
write_basic_package_version_file(gnuradio-tddcalConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-tddcalConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-tddcalConfigVersion.cmake
        DESTINATION ${folder})
