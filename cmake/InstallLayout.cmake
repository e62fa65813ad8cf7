# SPDX-License-Identifier: GPL-3.0-or-later
# Where things go: a wheel keeps everything inside the Python package.

if(SKBUILD)
    set(TDDCAL_PYTHON_DIR gnuradio/tddcal)
    set(TDDCAL_LIBRARY_DIR ${TDDCAL_PYTHON_DIR})
    set(TDDCAL_DATA_DIR ${SKBUILD_DATA_DIR}/share)
    set(CMAKE_INSTALL_RPATH $ORIGIN)
    return()
endif()

# GNU Radio's own guess is, for the prefix /usr, a folder that Debian's Python does not search.
if(NOT DEFINED CACHE{GR_PYTHON_DIR})
    execute_process(
        COMMAND "${TDDCAL_PYTHON}" ${CMAKE_CURRENT_LIST_DIR}/site_dir.py "${CMAKE_INSTALL_PREFIX}"
        OUTPUT_VARIABLE GR_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
set(TDDCAL_PYTHON_DIR ${GR_PYTHON_DIR}/gnuradio/tddcal)
set(TDDCAL_LIBRARY_DIR ${CMAKE_INSTALL_LIBDIR})
set(TDDCAL_DATA_DIR ${CMAKE_INSTALL_DATADIR})
# With this path built in, the import works without ldconfig or LD_LIBRARY_PATH.
set(CMAKE_INSTALL_RPATH ${CMAKE_INSTALL_FULL_LIBDIR})

configure_file(${CMAKE_CURRENT_LIST_DIR}/uninstall.cmake.in uninstall.cmake @ONLY)
add_custom_target(uninstall ${CMAKE_COMMAND} -P ${CMAKE_BINARY_DIR}/uninstall.cmake)
