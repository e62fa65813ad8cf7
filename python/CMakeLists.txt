# SPDX-License-Identifier: GPL-3.0-or-later

# The pybind11 must be the one that GNU Radio was built with, never a newer one from pip.
find_package(pybind11 REQUIRED HINTS ${Gnuradio_DIR}/../../..
             NO_CMAKE_PATH NO_SYSTEM_ENVIRONMENT_PATH)
file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
file(GLOB public_headers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/include/gnuradio/tddcal/*.h)
add_custom_command(OUTPUT header_help.inc
    COMMAND ${PYTHON_EXECUTABLE} ${PROJECT_SOURCE_DIR}/cmake/header_help.py header_help.inc
            ${public_headers}
    DEPENDS ${PROJECT_SOURCE_DIR}/cmake/header_help.py ${public_headers})
# A target of its own: as a source of the bindings it would wait for the library, and so would they.
add_custom_target(tddcal-header-help DEPENDS header_help.inc)
pybind11_add_module(_native NO_EXTRAS ${binding_sources})
add_dependencies(_native tddcal-header-help)
target_include_directories(_native PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(_native PRIVATE gnuradio-tddcal tddcal-core ${ZMQ_LIBRARY})
target_link_libraries(_native PRIVATE gnuradio::gnuradio-fec)
target_compile_definitions(_native PRIVATE TDDCAL_VERSION="${PROJECT_VERSION}")
# Two modules see each other's types only under the same ABI tag, which conda-forge leaves blank.
file(STRINGS ${Gnuradio_DIR}/GrPybind.cmake blank_abi_tag REGEX "PYBIND11_BUILD_ABI=\"\"")
if(blank_abi_tag)
    target_compile_definitions(_native PRIVATE PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
endif()
target_compile_options(_native PRIVATE -Og)
# Or its unoptimised copies of the standard library's templates would serve every library it loads.
file(CONFIGURE OUTPUT exports.map CONTENT "{ global: PyInit__native; local: *; };")
target_link_options(_native PRIVATE LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/exports.map)
set_target_properties(_native PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

install(TARGETS _native DESTINATION ${TDDCAL_PYTHON_DIR})
install(DIRECTORY tddcal/ DESTINATION ${TDDCAL_PYTHON_DIR} PATTERN __pycache__ EXCLUDE)
install(FILES tddcal_launcher.py tddcal_doctor.py DESTINATION ${TDDCAL_PYTHON_DIR}/../..)

if(NOT SKBUILD)
    get_filename_component(site_dir ${GR_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    configure_file(tddcal.in tddcal @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/tddcal TYPE BIN)
endif()
