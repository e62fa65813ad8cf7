# SPDX-License-Identifier: GPL-3.0-or-later

file(GLOB test_sources CONFIGURE_DEPENDS qa_*.cc)
set(scheduler_free message_writer.cc plan.cc plan_timeline.cc slot_window.cc)
list(TRANSFORM scheduler_free PREPEND ../../lib/runtime/)
list(APPEND scheduler_free ../../lib/world/usrp/host_threads.cc)

add_executable(qa_core ${test_sources} ${scheduler_free})
target_link_libraries(qa_core PRIVATE tddcal-core gnuradio::gnuradio-pmt gnuradio::gnuradio-fec Eigen3::Eigen)
target_compile_options(qa_core PRIVATE -O1)
add_test(NAME qa_core COMMAND qa_core)

add_executable(qa_blocks blocks/qa_plans.cc)
target_link_libraries(qa_blocks PRIVATE gnuradio-tddcal)
target_compile_options(qa_blocks PRIVATE -O0)
add_dependencies(qa_core qa_blocks)
add_test(NAME qa_blocks COMMAND qa_blocks)

# The core's tests also run under AddressSanitizer and UBSan, for which it is compiled once more.
get_target_property(core_sources tddcal-core SOURCES)
set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
add_executable(qa_core_sanitized EXCLUDE_FROM_ALL ${test_sources} ${scheduler_free} ${core_sources})
target_include_directories(qa_core_sanitized PRIVATE ../../include ../../lib)
target_link_libraries(qa_core_sanitized PRIVATE gnuradio::gnuradio-fft gnuradio::gnuradio-digital gnuradio::gnuradio-fec Eigen3::Eigen)
target_link_libraries(qa_core_sanitized PRIVATE ${FFTW_LIBRARY} ${SODIUM_LIBRARY})
target_include_directories(qa_core_sanitized SYSTEM PRIVATE ${FFTW_INCLUDE_DIR} ${SODIUM_INCLUDE_DIR})
target_compile_options(qa_core_sanitized PRIVATE ${sanitizers} -O0 -UNDEBUG -fopenmp-simd -D_GLIBCXX_ASSERTIONS)
target_link_options(qa_core_sanitized PRIVATE ${sanitizers})
tddcal_merge_units(qa_core_sanitized)
# It must be the first of its unit to include Boost.Test.
set_source_files_properties(qa_main.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
